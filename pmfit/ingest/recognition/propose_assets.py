"""Recognising a register's columns, and those of a log that describe its assets."""

import numpy as np
import pyarrow.compute as pc

from pmfit.ingest.mapping import Mapped
from pmfit.ingest.parsing.cells import Cells, flags
from pmfit.ingest.parsing.identity import loose_keys
from pmfit.ingest.parsing.labels import read_labels
from pmfit.ingest.readers.sheet import Sheet
from pmfit.ingest.recognition.columns import BY_STEM, Column, distinct_rows
from pmfit.ingest.recognition.propose import Proposal, options_of
from pmfit.ingest.recognition.propose_ids import id_rank
from pmfit.present.wording import phrase


def propose_register(table: Mapped, event_ids: Cells | None) -> Proposal:
    sheet, proposal = table.sheet, Proposal.of(table)
    candidates = [(id_rank(column), column) for column in proposal.free]
    named = [(rank, column) for rank, column in candidates if rank is not None]
    if event_ids is not None and len(event_ids) and not any(rank == 0 for rank, _ in named):
        # The id is the column that holds the log's ids, each once.
        distinct = [column for column in proposal.free if column.is_distinct and column.filled > 0.5]
        overlaps = [_overlap(event_ids, sheet, column.name) for column in distinct]
        best = max(overlaps, default=0.0)
        near = [column for column, share in zip(distinct, overlaps, strict=True) if share >= max(0.9 * best, 0.2)]
        named = [(BY_STEM + 1 if (rank := id_rank(column)) is None else rank, column) for column in near] or named
    proposal.choose("asset_id", named)
    if proposal.is_open("asset_id"):
        proposal.ask(phrase("register_id_unknown", source=sheet.name), "asset_id", options_of(proposal.free[:12]))
    propose_attributes(proposal)
    dates = [column for column in proposal.free if column.is_date]
    if proposal.is_open("installed_at") and dates:
        proposal.rivals["installed_at"] = [column.name for column in dates]
    return proposal


def _overlap(ids: Cells, sheet: Sheet, name: str) -> float:
    return float(np.mean(flags(pc.is_in(loose_keys(ids), loose_keys(read_labels(sheet.table[name]).values)))))


def propose_attributes(proposal: Proposal) -> None:
    if proposal.is_open("asset_type"):
        proposal.choose("asset_type", proposal.named("asset_type", lambda column: _describes_assets(proposal, column)))
    if "asset_id" not in proposal.chosen and "occurred_at" in proposal.chosen and not proposal.is_asked("asset_id"):
        return
    for key in ("installed_at", "retired_at"):
        proposal.choose(key, proposal.named(key, lambda column: column.is_date or not column.filled))
    for key in ("site", "criticality"):
        proposal.choose(key, proposal.named(key, lambda column: _describes_assets(proposal, column)))
    proposal.choose("usage", proposal.named("usage", Column.is_number))
    sizes = proposal.named("size", lambda column: column.filled > 0 and column.is_number())
    proposal.choose("size", [item for item in sizes if _describes_assets(proposal, item[1])])


def _describes_assets(proposal: Proposal, column: Column) -> bool:
    """A bare `Type` that changes from one row of an asset to the next describes the event, not the asset."""
    if "asset_id" not in proposal.chosen or column.rank("asset_type") in (0, 1):
        return True
    ids = [part.name for part in proposal.chosen["asset_id"]]
    return distinct_rows([proposal.sheet], [column.name, *ids]) <= 1.2 * distinct_rows([proposal.sheet], ids) + 1
