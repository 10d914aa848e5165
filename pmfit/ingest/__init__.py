"""From files and databases to validated events and each asset's time at risk."""
