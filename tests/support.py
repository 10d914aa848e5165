import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def require(available, reason):
    """Skip a test whose server or data is absent. CI must have them all, so there it fails."""
    if not available:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def assert_one_screen(finished):
    assert finished.code == 0, finished.err
    lines = (finished.out + finished.err).splitlines()
    assert len(lines) <= 45 and max(map(len, lines)) <= 120
