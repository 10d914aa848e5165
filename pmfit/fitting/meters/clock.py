"""Whether failures follow the calendar or the meter: the likelier of the two, as densities of the same dates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pmfit.config.fit import FitSettings
from pmfit.fitting.group_logs import GroupLog, joined
from pmfit.fitting.repair import CLEAR_LEAD, choose_repair, plain_model
from pmfit.models.fit import FitOptions
from pmfit.models.fitters.fitting import fit_groups
from pmfit.present.wording import Phrase, phrase

_FEWEST_FAILURES = 5
_LEAST_COVERED = 0.5
_MOST_FAULTY = 0.25


@dataclass(frozen=True)
class ClockChoice:
    on_meter: bool = False
    reason: Phrase | None = None
    """None where there are no readings."""


def on_one_meter(logs: Sequence[GroupLog]) -> list[GroupLog]:
    """Some groups on the meter, with the same use counted as a day in all of them."""
    per_day = float(np.mean([log.use.per_day for log in logs if log.use]))
    return [log.by_meter(per_day) for log in logs]


def choose_clock(logs: Sequence[GroupLog], settings: FitSettings, shape: float | None = None) -> ClockChoice:
    """For a group, or a family of groups taken together."""
    uses = [log.use for log in logs if log.use]
    if not uses:
        return ClockChoice()
    if settings.clock == "meter":
        return ClockChoice(True, phrase("set_in_project"))
    at_risk = sum(float(np.sum(log.end - log.start)) for log in logs)
    if (covered := sum(use.covered_days for use in uses) / max(at_risk, 1e-9)) < _LEAST_COVERED:
        return ClockChoice(False, phrase("clock_few_readings", share=covered))
    if (faulty := float(np.mean([use.faulty_share for use in uses]))) > _MOST_FAULTY:
        return ClockChoice(False, phrase("clock_faulty_readings", share=faulty))

    clocks = [logs, on_one_meter(logs)]
    repairs = [choice.repair for choice in choose_repair(clocks, settings, shape)]
    rows = [log.known(*repairs) for log in clocks[1]]  # the meter knows no age that the calendar does not
    parts = [
        joined([log.ages(repair, known) for log, known in zip(clock, rows, strict=True)])[0]
        for clock, repair in zip(clocks, repairs, strict=True)
    ]
    [calendar], [meter] = fit_groups(*joined(parts), [plain_model(settings)], FitOptions(shape=shape))
    if calendar.n_failures < _FEWEST_FAILURES or not (calendar.usable and meter.usable):
        return ClockChoice(False, phrase("clock_not_compared", n=round(calendar.n_failures)))
    # A density per unit of use is one per day once it is multiplied by the rate of use at the failure.
    jacobian = sum(log.log_paces(known) for log, known in zip(clocks[1], rows, strict=True))
    lead = meter.log_likelihood + jacobian - calendar.log_likelihood
    by = phrase("likelihood_lead", lead=abs(lead), n=calendar.n_failures)
    tie = phrase("near_tie") if abs(lead) < CLEAR_LEAD else None
    on_meter = lead > 1e-6
    return ClockChoice(
        on_meter, phrase("clock_likelier_meter" if on_meter else "clock_likelier_calendar", lead=by, tie=tie)
    )
