"""Corrections by `event_id`, which may move a record to another asset, and so to another shard."""

from collections.abc import Sequence
from functools import partial

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as parquet

from pmfit.errors import PmfitError
from pmfit.ingest.log import Log
from pmfit.ingest.observation.versions import Replaced, identified_rows, superseded
from pmfit.models.hazard import Indices
from pmfit.runner import Runner
from pmfit.shards.scratch import Scratch
from pmfit.store.connection import first_line
from pmfit.store.layout import literal

_SHARD_BITS = 32
_DUCKDB_MEMORY = "500MB"
_ROWS_A_BUNDLE = 2_000_000


def save_ids(scratch: Scratch, shard: int, log: Log) -> None:
    rows, offset = identified_rows(log), shard << _SHARD_BITS
    rows = rows.reindex(columns=[*dict.fromkeys([*rows, "asset", "day", "kind"])])
    rows = rows.assign(place=rows["place"].where(rows["place"] < 0, rows["place"] + offset))
    types = dict.fromkeys(("asset", "day", "kind"), float) | dict.fromkeys(("entry", "file", "place"), np.int64)
    rows = rows.astype(types).assign(asset=rows["asset"] + float(offset))
    with scratch.writing(f"ids-{shard}.parquet") as path:
        parquet.write_table(pa.Table.from_pandas(rows, preserve_index=False), path, use_dictionary=False)


def bundle_repeated_ids(scratch: Scratch, n_shards: int, n_rows: int) -> list[list[str]]:
    """DuckDB finds, out of core, the ids that occur more than once. A bundle of files has all its ids' rows."""
    files = ", ".join(literal(str(scratch.folder / f"ids-{shard}.parquet")) for shard in range(n_shards))
    scratch.remove("versions*")
    folder = scratch.folder / "versions"
    try:
        with duckdb.connect(config={"memory_limit": _DUCKDB_MEMORY, "threads": 2}) as connection:
            connection.execute(f"""
                SET enable_progress_bar = false; SET preserve_insertion_order = false;
                SET temp_directory = {literal(f"{folder}-spilled")};
                CREATE VIEW ids AS FROM read_parquet([{files}], hive_partitioning = false);
                COPY (
                    SELECT *, hash(event_id) % {n_rows // _ROWS_A_BUNDLE + 1} AS bundle FROM ids
                    WHERE hash(event_id) IN (SELECT hash(event_id) FROM ids GROUP BY ALL HAVING count(*) > 1)
                ) TO {literal(str(folder))} (FORMAT parquet, PARTITION_BY bundle)
            """)
    except (duckdb.IOException, duckdb.OutOfMemoryException) as error:
        raise PmfitError.of("scratch_not_written", folder=scratch.folder.parent, reason=first_line(error)) from None
    return [sorted(map(str, bundle.iterdir())) for bundle in sorted(folder.glob("*"))]


def replaced_by_shard(
    runner: Runner, bundles: Sequence[list[str]], n_shards: int, end_day: float
) -> tuple[Replaced, list[Indices]]:
    """The whole log's counts, and each shard's replaced rows."""
    found = list(runner.stream("versions", partial(_superseded, end_day), bundles))
    places = np.sort(np.concatenate([np.empty(0, np.int64), *(each.places for each in found)]))
    shares = np.split(places, np.searchsorted(places, np.arange(1, n_shards) << _SHARD_BITS))
    counts = sum(each.n_shared_ids for each in found), sum(each.n_moved_far for each in found)
    return Replaced(places[:0], *counts), [share.astype(np.int32) for share in shares]


def _superseded(end_day: float, files: list[str]) -> Replaced:
    rows = pa.concat_tables(parquet.ParquetFile(file).read() for file in files)
    return superseded(rows.to_pandas(types_mapper={pa.string(): pd.StringDtype("pyarrow")}.get), end_day)
