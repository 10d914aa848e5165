"""Make the blank store that new ones start from: `python -m tests.store.make_blank`."""

import gzip
import tempfile
from contextlib import closing
from pathlib import Path

from pmfit.store.blank import blank_file
from pmfit.store.connection import open_for_writing
from pmfit.store.migrate import migrate


def from_nothing(path):
    with closing(open_for_writing(path)) as connection:
        connection.execute("BEGIN")
        migrate(connection, path)
        connection.execute("COMMIT; CHECKPOINT store")
    return path


def main():
    for old in blank_file().parent.glob("blank-*.duckdb.gz"):
        old.unlink()
    with tempfile.TemporaryDirectory() as scratch:
        made = from_nothing(Path(scratch, "blank.duckdb"))
        blank_file().write_bytes(gzip.compress(made.read_bytes(), mtime=0))


if __name__ == "__main__":
    main()
