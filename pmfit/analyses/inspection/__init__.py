"""`[inspection]`: diagnosis, repair decisions and the period between checks."""
