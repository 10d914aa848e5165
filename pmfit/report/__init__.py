"""Moved to `pmfit.present`."""
