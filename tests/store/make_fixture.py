"""Store a run of the demo in the current format, for later versions to migrate: `python -m tests.store.make_fixture`.

Once a format is released its fixture is never made again.
"""

import lzma
import tempfile
from datetime import date
from pathlib import Path

import duckdb

from pmfit.attempt import run
from pmfit.config import load_project
from pmfit.demo.railway import write_railway
from pmfit.store.layout import current_layout

FOLDER = Path(__file__).parent / "fixtures"
DATES = (date(2022, 1, 1), date(2023, 1, 1))


def main():
    with tempfile.TemporaryDirectory() as scratch:
        write_railway(Path(scratch))
        project = load_project(Path(scratch, "pmfit.toml"))
        for as_of in DATES:
            run(project, as_of)
        with duckdb.connect(str(project.store)) as analyst:
            analyst.execute("CREATE TABLE notes AS SELECT 'mine' AS note")
        FOLDER.mkdir(exist_ok=True)
        fixture = FOLDER / f"format-{current_layout().version}.duckdb.xz"
        fixture.write_bytes(lzma.compress(project.store.read_bytes()))


if __name__ == "__main__":
    main()
