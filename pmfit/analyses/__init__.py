"""Systems, inspections and warranty."""
