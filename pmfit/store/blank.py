"""A store with no runs, made ahead: DuckDB takes half a second to define and comment the views.

After a change of schema or version, `python -m tests.store.make_blank` makes it again. Until then, or with a model
registered that it lacks, a new store is migrated from nothing.
"""

import gzip
import shutil
from pathlib import Path

from pmfit import __version__
from pmfit.store.layout import SCHEMA_FOLDER, current_layout


def blank_file() -> Path:
    return SCHEMA_FOLDER / f"blank-{__version__}-{current_layout().digest}.duckdb.gz"


def copy_blank(path: Path) -> None:
    """Where there is none for this layout, no file is made."""
    if blank_file().exists():
        with gzip.open(blank_file()) as source, path.open("wb") as target:
            shutil.copyfileobj(source, target)
