"""Recognising the columns that name and describe assets, in a register or in a log."""

import json
import re

import numpy as np
import pyarrow.compute as pc

from pmfit.ingest.mapping import Mapped
from pmfit.ingest.parsing.cells import Cells, flags
from pmfit.ingest.parsing.identity import loose_keys
from pmfit.ingest.parsing.labels import read_labels
from pmfit.ingest.parsing.words import ask, fold
from pmfit.ingest.readers.sheet import Sheet
from pmfit.ingest.recognition.columns import BY_STEM, Column, distinct_rows
from pmfit.ingest.recognition.propose import BY_CONTENT, Proposal
from pmfit.present.wording import phrase

_NUMBERED = 3
"""The rank of a name that ends in id, no, code or the like."""
_CODE = r"^\pL[\pL_./ №#-]{0,14}\d[\pL\d_./-]*$"


def propose_register(table: Mapped, event_ids: Cells | None) -> Proposal:
    sheet, proposal = table.sheet, Proposal.of(table)
    candidates = [(_id_rank(column), column) for column in proposal.free]
    named = [(rank, column) for rank, column in candidates if rank is not None]
    if event_ids is not None and len(event_ids) and not any(rank == 0 for rank, _ in named):
        # The id is the column that holds the log's ids, each once.
        distinct = [column for column in proposal.free if column.is_distinct and column.filled > 0.5]
        overlaps = [_overlap(event_ids, sheet, column.name) for column in distinct]
        best = max(overlaps, default=0.0)
        near = [column for column, share in zip(distinct, overlaps, strict=True) if share >= max(0.9 * best, 0.2)]
        named = [(BY_STEM + 1 if (rank := _id_rank(column)) is None else rank, column) for column in near] or named
    proposal.choose("asset_id", named)
    if proposal.is_open("asset_id"):
        proposal.questions.append(
            ask(phrase("register_id_unknown", source=sheet.name), "columns.asset_id", tuple(sheet.header[:12]))
        )
    propose_attributes(proposal)
    dates = [column for column in proposal.free if column.is_date]
    if proposal.is_open("installed_at") and dates:
        proposal.rivals["installed_at"] = [column.name for column in dates]
    return proposal


def _id_rank(column: Column) -> int | None:
    if (rank := column.rank("asset_id")) is not None:
        return rank
    numbered = column.has("id_stems") or re.search(r"[a-z]{3}(id|num)$", fold(column.name))
    return _NUMBERED if numbered and not column.is_known and not column.rules_out("asset_id") else None


def _overlap(ids: Cells, sheet: Sheet, name: str) -> float:
    return float(np.mean(flags(pc.is_in(loose_keys(ids), loose_keys(read_labels(sheet.table[name]).values)))))


def propose_asset_id(proposal: Proposal, has_register: bool) -> None:
    if "asset_id" in proposal.stated:
        return
    sheet = proposal.sheet
    ranked = [(rank, column) for column in proposal.free if (rank := _id_rank(column)) is not None]
    fullest = max((column.filled for _, column in ranked), default=0.0)
    ranked = [(rank, column) for rank, column in ranked if rank == 0 or column.filled >= 0.5 * fullest]
    if not any(rank < _NUMBERED for rank, _ in ranked):
        nameless = [
            c for c in proposal.free if not (c.is_known or c.is_date or c.rules_out("asset_id")) and c.filled > 0.9
        ]
        ranked += [(BY_CONTENT, c) for c in nameless if c.share(_CODE) > 0.9 and _id_rank(c) is None]
        doubtful = [c for _, c in ranked] + [c for c in nameless if c.is_category and c.share(r"^\pL.{0,30}$") > 0.9]
        proposal.rivals["asset_id"] = list({c.name: None for c in doubtful if len(c.labels.values) > 1})
        # With no telling name, an id must come back: a column that never repeats numbers the rows.
        size = distinct_rows([sheet], sheet.header[:40]) if ranked else 0
        recurring = [item for item in ranked if 1 < distinct_rows([sheet], [item[1].name]) < size]
        ranked = recurring or (ranked if has_register else [])
    proposal.choose("asset_id", ranked)
    if proposal.is_open("asset_id") and has_register:
        choices = tuple(column.name for column in proposal.free[:12])
        proposal.questions.append(ask(phrase("log_id_unknown", source=sheet.name), "columns.asset_id", choices))


def propose_component(proposal: Proposal) -> None:
    """A machine's components fail apart, so each is an asset, and its name is its type."""
    parts = proposal.named("component", lambda column: column.filled > 0.95 and column.is_category)
    if len(parts) == 1 and "asset_id" in proposal.chosen and not {"asset_id", "asset_type"} & {*proposal.stated}:
        part, machine = parts[0][1], proposal.chosen["asset_id"][0].name
        if distinct_rows([proposal.sheet], [machine, part.name]) > distinct_rows([proposal.sheet], [machine]):
            proposal.take("asset_id", part)
        if not proposal.named("asset_type") or len(proposal.chosen["asset_id"]) > 1:
            proposal.take("asset_type", part)


def propose_site_in_id(proposal: Proposal) -> None:
    """An id seen at several sites is several assets, or one that travels. Maximo always numbers each site apart."""
    if "asset_id" not in proposal.chosen or "asset_id" in proposal.stated:
        return
    ids = [part.name for part in proposal.chosen["asset_id"]]
    for _, site in proposal.named("site", lambda column: column.filled > 0.95):
        if distinct_rows([proposal.sheet], [site.name, *ids]) <= distinct_rows([proposal.sheet], ids):
            continue
        if (fold(site.name), fold(ids[0])) == ("siteid", "assetnum"):
            proposal.chosen["asset_id"].insert(0, site)
        else:
            proposal.doubts.append(
                f"One {ids[0]!r} appears at more than one {site.name!r}, and counts as one asset. If they are "
                f"different assets, set columns.asset_id = {json.dumps([site.name, *ids], ensure_ascii=False)}."
            )
        return


def propose_attributes(proposal: Proposal) -> None:
    if proposal.is_open("asset_type"):
        proposal.choose("asset_type", proposal.named("asset_type", lambda column: _describes_assets(proposal, column)))
    if proposal.is_open("asset_id") and "occurred_at" in proposal.chosen:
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
