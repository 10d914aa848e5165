"""Recognising the asset's id in a log, and testing it by what follows from it."""

import json
import re

import numpy as np

from pmfit.config.sources import NONE
from pmfit.ingest.parsing.words import Option, fold, is_listed, says
from pmfit.ingest.recognition.columns import Column, distinct_rows, likeliest_days
from pmfit.ingest.recognition.propose import BY_CONTENT, Proposal, Ranked, options_of
from pmfit.present.wording import phrase

NUMBERED = 6
"""The rank of a name that only ends in id, no, code or the like."""
_SURE = 2
_CODE = r"^\pL[\pL_./ №#-]{0,14}\d[\pL\d_./-]*$"
_TESTED_ROWS = 50_000
_MANY_CLASHES = 0.05
_FINER = 1.3


def id_rank(column: Column) -> int | None:
    if (rank := column.rank("asset_id")) is not None:
        return rank
    return NUMBERED if column.has("id_stems") and not column.is_known and not _rules_out(column) else None


def _rules_out(column: Column) -> bool:
    return column.has("not_asset_stems") or column.has("shift_stems") or column.has("intended")


def _could_name_assets(column: Column) -> bool:
    """Whatever its header says, dates, measurements, units and a yes or no are no ids."""
    if column.share(r"^\d+[.,]\d*[1-9]$") > 0.5 and len(column.values) > 20 and column.is_distinct:
        return False
    if column.share(r"\d[-./]\d\d?[-./]\d") > 0.5 and column.is_date:
        return False
    answers = column.is_flag and column.share(r"\pL\pL") > 0
    return not answers and column.share_where(lambda word: len(word) > 1 and is_listed(word, "units_of_measure")) < 0.9


def _dates(proposal: Proposal) -> list[Column]:
    return next(
        (proposal.chosen[key] for key in ("occurred_at", "started_at", "read_at") if key in proposal.chosen), []
    )


def is_shift(proposal: Proposal, column: Column) -> bool:
    """Whether the values are shifts or people: by their words, or since the time of day tells which one a row has."""
    if column.share_where(lambda word: says(word, "shift_stems")) > 0.5:
        return True
    if not 1 < len(column.values) <= 6 or not 0 < len(dates := _dates(proposal)) <= 2:
        return False
    [days] = likeliest_days([[part.sample for part in dates]], column.name)
    rows = np.isfinite(days) & (column.labels.codes >= 0)
    clock, codes = days[rows] % 1, column.labels.codes[rows]
    if len(np.unique(clock.round(4))) <= 2 * len(column.values):
        return False
    codes = codes[np.argsort(clock)]
    changes = np.sum(codes != np.roll(codes, 1))
    by_chance = len(codes) * (1 - np.sum((np.bincount(codes) / len(codes)) ** 2))
    return bool(by_chance >= 6 and changes < 0.4 * by_chance)


def propose_asset_id(proposal: Proposal, has_register: bool, recurs: bool = True) -> None:
    """Where an id `recurs`, a column with no telling name that never repeats only numbers the rows."""
    if not proposal.is_open("asset_id"):
        return
    sheet = proposal.sheet
    ranked = [(rank, column) for column in proposal.free if (rank := id_rank(column)) is not None]
    ranked = [item for item in ranked if not item[0] or _could_name_assets(item[1])]
    fullest = max((column.filled for _, column in ranked), default=0.0)
    ranked = [(rank, column) for rank, column in ranked if rank == 0 or column.filled >= 0.5 * fullest]
    if not any(rank <= _SURE for rank, _ in ranked):
        ranked = _guesses(proposal, ranked, has_register, recurs)
    column = proposal.choose("asset_id", ranked)
    if column and (rank := id_rank(column)) in (None, NUMBERED) and not has_register:
        others = [other for other in proposal.free if other.name in proposal.rivals.get("asset_id", [])]
        if rank is None and len(column.values) <= 4 and (others := others or _nameless(proposal)):
            del proposal.chosen["asset_id"]
            options = [*options_of([column, *others[:5]]), Option(NONE, "the log has no ids")]
            proposal.ask(phrase("id_in_doubt", source=sheet.name, column=column.name), "asset_id", options)
        else:
            proposal.doubts.append(phrase("id_guessed", column=column.name, examples=column.examples))
    if proposal.is_open("asset_id") and has_register:
        proposal.ask(phrase("log_id_unknown", source=sheet.name), "asset_id", options_of(proposal.free[:12]))


def _nameless(proposal: Proposal) -> list[Column]:
    """The columns of names or codes whose header means nothing."""
    return [
        column
        for column in proposal.free
        if not (column.is_known or column.is_date or _rules_out(column))
        and column.filled > 0.9
        and (column.share(_CODE) > 0.9 or (column.is_category and column.share(r"^\pL.{0,30}$") > 0.9))
        and column.share_where(lambda word: says(word, "not_asset_stems")) < 0.9
        and _could_name_assets(column)
        and not is_shift(proposal, column)
    ]


def _guesses(proposal: Proposal, ranked: Ranked, has_register: bool, recurs: bool) -> Ranked:
    sheet, nameless = proposal.sheet, _nameless(proposal)
    ranked = [item for item in ranked if not is_shift(proposal, item[1])]
    coded = [column for column in proposal.free if column.share(_CODE) > 0.9 and column.is_category]
    coded = [column for column in coded if not column.is_known and len(column.values) > 4 and column.filled > 0.9]
    doubtful = dict.fromkeys([*(column for _, column in ranked), *nameless] or coded)
    proposal.rivals["asset_id"] = [column.name for column in doubtful if len(column.values) > 1]
    if not proposal.table.is_bare:
        return [item for item in ranked if item[0] < NUMBERED]
    ranked += [(BY_CONTENT, column) for column in nameless if column.share(_CODE) > 0.9 and id_rank(column) is None]
    size = distinct_rows([sheet], sheet.header[:40]) if ranked else 0
    counts = {column: distinct_rows([sheet], [column.name]) for _, column in ranked}
    recurring = [item for item in ranked if 1 < counts[item[1]] < size or (item[0] < NUMBERED and not recurs)]
    return recurring or [item for item in ranked if has_register or (item[0] < NUMBERED and counts[item[1]] < size)]


def refine_asset_id(proposal: Proposal, may_change: bool) -> None:
    """An id that another id-like column splits is a class, or a number that each site uses, or an asset that travels.

    Nothing is in two places at once, so rows of one id and instant that differ in that column settle it.
    """
    ids, dates = proposal.names("asset_id"), [column.name for column in _dates(proposal)]
    if not ids:
        return
    own, head = proposal.chosen["asset_id"][-1], [proposal.sheet.head(_TESTED_ROWS)]
    wordy = all(column.share(r"\d") < 0.2 for column in proposal.chosen["asset_id"])
    is_class = wordy and own.share_where(lambda word: says(word, "class_stems")) > 0.5
    for other in filter(lambda column: _may_split(proposal, column), proposal.free):
        n_ids, n_both = distinct_rows(head, ids), distinct_rows(head, [*ids, other.name])
        if n_both <= n_ids:
            continue
        clashes = distinct_rows(head, [*ids, *dates, other.name]) - distinct_rows(head, [*ids, *dates]) if dates else 0
        many, holds = clashes > max(1, _MANY_CLASHES * len(head[0].rows)), other.has("container_stems")
        telling, finer = holds or id_rank(other) != NUMBERED, n_both >= _FINER * n_ids
        nested = distinct_rows(head, [other.name]) == n_both and not holds
        both = (other.name,) if nested else (other.name, *ids)
        values = {"column": " + ".join(ids), "other": other.name, "both": json.dumps(both, ensure_ascii=False)}
        numbers_apart = not holds and other.share(r"\d") > 0.8 and len(other.values) < len(own.values)
        in_maximo = (fold(other.name), fold(ids[0])) == ("siteid", "assetnum")  # which numbers each site apart
        if may_change and (in_maximo or (telling and (many or (is_class and finer)))):
            proposal.chosen["asset_id"] = [other] if nested else [other, *proposal.chosen["asset_id"]]
            if wordy and proposal.is_open("asset_type") and proposal.table.is_bare and not proposal.named("asset_type"):
                proposal.take("asset_type", own)
            proposal.remarks.append(phrase("id_refined", **values))
        elif (
            may_change
            and proposal.table.is_bare
            and ((wordy and many) or ((wordy or numbers_apart) and telling and finer))
        ):
            del proposal.chosen["asset_id"]
            options = [Option(both, f"{n_both:,} assets"), Option(own.name, f"{n_ids:,} assets: {own.examples}")]
            proposal.ask(phrase("id_may_be_class", source=proposal.sheet.name, **values), "asset_id", options)
        elif many:
            proposal.doubts.append(phrase("merged_rows_differ", n=clashes, **values))
        elif (telling and is_class and finer) or (may_change and (other.rank("site") is not None or (holds and finer))):
            proposal.doubts.append(phrase("id_at_several_places", **values))
        else:
            continue
        return


def _may_split(proposal: Proposal, column: Column) -> bool:
    holds = column.has("container_stems") and all(
        says(word, "container_stems") or _is_id_word(word) for word in column.words
    )
    if not (holds or id_rank(column) is not None) or column.filled <= 0.95 or not _could_name_assets(column):
        return False
    if column.rank("functional_location") is not None or re.fullmatch(r"line(no|nr|num|number)", fold(column.name)):
        return False
    return (column.is_category or column.rank("asset_id") is not None) and not is_shift(proposal, column)


def _is_id_word(word: str) -> bool:
    return says(word, "id_stems") or word in ("name", "production", "maintenance", "wind")


def propose_location(proposal: Proposal) -> None:
    """SAP and Maximo let an order name a place and no equipment."""
    ids = proposal.chosen.get("asset_id", [])
    if len(ids) == 1 and ids[0].filled < 1:
        is_maximo = any(fold(name) in ("wonum", "assetnum", "worktype") for name in proposal.sheet.header)
        places = proposal.named("functional_location", lambda column: column.filled > ids[0].filled)
        proposal.choose("functional_location", [item for item in places if item[0] == 1 or is_maximo])


def propose_component(proposal: Proposal) -> None:
    """A machine's components fail apart, so each is an asset, and its name is its type."""
    parts = proposal.named("component", lambda column: column.filled > 0.95 and column.is_category)
    if len(parts) == 1 and "asset_id" in proposal.chosen and not {"asset_id", "asset_type"} & proposal.stated:
        part, ids = parts[0][1], proposal.names("asset_id")
        varies = distinct_rows([proposal.sheet], [*ids, part.name]) > distinct_rows([proposal.sheet], ids)
        if varies:
            proposal.take("asset_id", part)
        if varies or not (proposal.named("asset_type") or "asset_type" in proposal.chosen):
            proposal.chosen.pop("asset_type", None)
            proposal.take("asset_type", part)
