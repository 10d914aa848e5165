"""Recognising a meter: in a log, or in a table of readings."""

from pmfit.ingest.mapping import Mapped
from pmfit.ingest.recognition.columns import BY_STEM, Column
from pmfit.ingest.recognition.propose import BY_CONTENT, Proposal, options_of
from pmfit.ingest.recognition.propose_dates import add_times_of_day
from pmfit.ingest.recognition.propose_ids import propose_asset_id
from pmfit.present.wording import phrase


def _holds_readings(column: Column) -> bool:
    return column.filled > 0 and column.share(r"^\d[\d\s.,']*(\pL[\pL/.-]*)?$") >= 0.5


def propose_meter(proposal: Proposal) -> None:
    proposal.choose("meter", proposal.named("meter", _holds_readings))


def propose_readings(table: Mapped) -> Proposal:
    proposal = Proposal.of(table)
    dates = [column for column in proposal.free if column.is_date]
    named = [(rank, column) for column in dates if (rank := column.rank("read_at")) is not None]
    others = [(BY_STEM if column.rank("occurred_at") is not None else BY_CONTENT, column) for column in dates]
    proposal.choose("read_at", named or others)
    add_times_of_day(proposal, "read_at")
    propose_meter(proposal)
    propose_asset_id(proposal, has_register=True)
    numbers = [column for column in proposal.free if _holds_readings(column) and not column.is_date]
    if proposal.is_open("meter") and len(numbers) == 1:
        proposal.take("meter", numbers[0])
    for key in filter(proposal.is_open, ("read_at", "meter")):
        proposal.ask(phrase("column_unknown", source=table.sheet.name, key=key), key, options_of(proposal.free[:12]))
    return proposal
