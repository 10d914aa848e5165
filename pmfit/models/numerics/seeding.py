"""Random numbers that are the same on every run."""

import hashlib

import numpy as np


def generator(*names: str) -> np.random.Generator:
    """Draws that depend on these names alone, such as a group's key, and not on what else is in the run."""
    return np.random.default_rng(list(hashlib.sha256("\0".join(names).encode()).digest()[:16]))
