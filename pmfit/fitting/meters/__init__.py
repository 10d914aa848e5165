"""Miles, hours and cycles as the clock: from raw readings to each asset's use, and whether failures follow it."""
