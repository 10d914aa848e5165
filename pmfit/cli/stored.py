"""Opening the store for a command that works on from its fits."""

from pathlib import Path

from pmfit.cli.options import find_project, project_file
from pmfit.stored import Stored


def open_stored(config: Path | None, db: Path | None) -> Stored:
    """The store's latest result. With no project file, the run's own settings apply."""
    return Stored.open(find_project(config, db), own_settings=project_file(config) is None)
