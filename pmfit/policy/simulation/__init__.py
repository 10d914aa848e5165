"""One site's maintenance, played out job by job."""
