"""Store two runs in the current format, for later versions to migrate: `python -m tests.store.make_fixture`.

Once a format is released its fixture is never made again.
"""

import lzma
import shutil
import tempfile
from datetime import date
from pathlib import Path

import duckdb

import pmfit
from pmfit.store.layout import current_layout

FOLDER = Path(__file__).parent / "fixtures"
DATES = (date(2023, 6, 1), date(2023, 7, 1))


def unpack(version, folder):
    path = folder / "old.duckdb"
    path.write_bytes(lzma.decompress((FOLDER / f"format-{version}.duckdb.xz").read_bytes()))
    return path


def main():
    with tempfile.TemporaryDirectory() as scratch:
        for name in ("data", "tests/compatibility"):  # copied, since a store records the paths of its project
            shutil.copytree(FOLDER.parents[2] / name, Path(scratch, name))
        store = Path(scratch, "pmfit.duckdb")
        for as_of in DATES:
            pmfit.run(config=Path(scratch, "tests/compatibility/project.toml"), db=store, as_of=as_of)
        with duckdb.connect(str(store)) as analyst:
            analyst.execute("CREATE TABLE notes AS SELECT 'mine' AS note")
        (FOLDER / f"format-{current_layout().version}.duckdb.xz").write_bytes(lzma.compress(store.read_bytes()))


if __name__ == "__main__":
    main()
