"""Random numbers that are the same on every run."""

import hashlib

import numpy as np


def generator(*names: str) -> np.random.Generator:
    """Draws that depend on these names alone, such as a group's key, and not on what else is in the run."""
    digest = hashlib.sha256("\0".join(names).encode()).digest()
    return np.random.default_rng(np.frombuffer(digest, np.uint8, 16).astype(np.uint32))
