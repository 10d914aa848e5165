"""Which of the measured alarms to act on, and what that averts and costs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pmfit.config.alarms import AlarmSettings
from pmfit.economics.case import Regime
from pmfit.economics.coefficients import Coefficient, Coefficients, Known
from pmfit.evidence.alarms import Measure, times_to_act
from pmfit.models.hazard import Array, Mask
from pmfit.notices import Notice
from pmfit.policy.decision import Decision
from pmfit.policy.overrides import setting, unmatched
from pmfit.present.wording import phrase


@dataclass(frozen=True)
class Heeded:
    """Arrays are in the order of the groups."""

    k1: Known
    measured: Mask
    """Where the log has judged its alarms, be it to find that they foretell nothing."""
    acted_on: Mask
    loses: Mask
    """Where even the best code costs more than it saves. It is valued all the same, to show by how much."""
    false_alarms: Array
    false_alarm_cost: Array
    notices: tuple[Notice, ...]

    def applied(self, regime: Regime, keys: Sequence[str], size: int) -> Regime:
        """Each failure that is foretold in time becomes a planned job."""
        caught = regime.failures * Coefficients(keys, self.k1, ()).draws("k1", size).clip(min=0) * self.acted_on
        return replace(regime, failures=regime.failures - caught, prompted_jobs=caught, false_alarms=self.false_alarms)


def heed_alarms(settings: AlarmSettings, decision: Decision, measures: Sequence[Measure], skipped: Mask) -> Heeded:
    """A code is acted on if the failures that it averts, at the recommended intervals, pay for its false alarms."""
    groups, prices = decision.fleet.groups, decision.prices
    price = setting(groups, settings, "false_alarm_cost")
    price = np.nan_to_num(np.where(np.isnan(price), prices.planned_cost, price))
    at_stake = decision.unmonitored.work.failures[0] * (prices.failure_cost - prices.planned_cost)
    judged: dict[int, list[Measure]] = {}
    for each in measures:
        if not (np.isnan(each.added_share.estimate) or skipped[place := decision.fleet.fits.places[each.group_key]]):
            judged.setdefault(place, []).append(each)
    measured, acted_on, loses = np.zeros((3, len(groups)), dtype=bool)
    k1: Known = {}
    false_alarms = np.zeros(len(groups))
    for place, own in judged.items():
        useful = [each for each in own if each.added_share.lower > 0]
        gains = [
            each.added_share.estimate * at_stake[place] - each.false_alarms_per_year * price[place] for each in useful
        ]
        chosen = [each for each, gain in zip(useful, gains, strict=True) if not (gain <= 0 and gain < max(gains))]
        k1[groups.keys[place], "k1"], measured[place] = _together(chosen), True
        if chosen and not np.isnan(at_stake[place]):
            acted_on[place], loses[place] = True, max(gains) <= 0
            false_alarms[place] = sum(each.false_alarms_per_year for each in chosen)
    notices, acts = unmatched(groups, "alarms", settings.groups, "economics"), times_to_act(groups, settings)
    if any(not np.isclose(own[0].time_to_act_days, acts[place]) for place, own in judged.items()):
        notices.append(Notice.of("time_to_act_changed"))
    if acted_on.any() and not settings.model_fields_set:
        notices.append(Notice.of("time_to_act_assumed"))
    return Heeded(k1, measured, acted_on, loses, false_alarms, price, tuple(notices))


def _together(chosen: Sequence[Measure]) -> Coefficient:
    """The codes' shares add up, and their errors add in quadrature."""
    if not chosen:
        return Coefficient("observed", 0.0, basis=phrase("k_no_alarm"))
    shares = [each.added_share for each in chosen]
    estimate, lower, upper = np.array([(each.estimate, each.lower, each.upper) for each in shares]).T
    below, above = (float(np.linalg.norm(bound - estimate)) for bound in (lower, upper))
    # A share of 1 has no finite log(1 - k), and so no draws. Half a failure is left, as where a roll-out leaves none.
    total, most = float(estimate.sum()), 1 - 0.5 / chosen[0].n_failures
    basis = phrase("k_alarms", codes=[each.alarm for each in chosen])
    return Coefficient("observed", min(total, most), max(total - below, 0.0), min(total + above, most), basis)
