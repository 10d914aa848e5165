"""`[warranty]`: claims over a term, and the reliability worth building in."""
