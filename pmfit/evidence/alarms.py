"""What each alarm code foretells of each group's failures, and what the alarms still open say of their assets."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from pmfit.config.alarms import AlarmSettings
from pmfit.evidence.crossover import ASSET_GAP_DAYS, MOMENT, WINDOW_DAYS, Comparison, compare, count_between
from pmfit.fitting.groups import Groups
from pmfit.history import FAILURE, History
from pmfit.models.fit import Estimate
from pmfit.models.hazard import DAYS_PER_YEAR, Array, Mask
from pmfit.notices import Notice
from pmfit.present.wording import Phrase, phrase
from pmfit.tally import overall

FEWEST_FAILURES = 10
_FALSE_CREDIT = 0.001
"""The chance of crediting any of a group's codes where none foretells anything."""
_CLEARLY = 0.01
_UNKNOWN, _NOTHING = Estimate(math.nan), Estimate(0.0)


@dataclass(frozen=True)
class Measure:
    """A row of `latest_alarms`."""

    group_key: str
    alarm: str
    status: str
    reason: Phrase | str | None
    n_alarms: int
    n_failures: int
    time_to_act_days: float
    n_detected: int = 0
    detection_share: Estimate = _UNKNOWN
    chance_share: float = math.nan
    false_alarm_share: float = math.nan
    lead_days: float = math.nan
    window_days: float = math.nan
    added_share: Estimate = _UNKNOWN
    false_alarms_per_year: float = math.nan


@dataclass(frozen=True)
class Alarms:
    measures: Sequence[Measure]
    open_probability: Array
    """For each of `History.assets`: the chance, net of chance, that an alarm still open is followed by a failure."""
    open_code: Array
    """That alarm's code, or None."""
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class _Code:
    """One code in one group, at the window that suits it."""

    alarms: Array
    ages: Array
    comparison: Comparison
    leads: Array
    delays: Array
    """From each alarm to its asset's next failure; infinite where none came within the window."""

    @property
    def warned(self) -> Mask:
        return self.leads > 0


@dataclass(frozen=True)
class _Watch:
    """Each asset in the time that the alarms cover, on the axis of `crossover`."""

    zero: Array
    """Where its day 0 falls."""
    start: Array
    end: Array
    at_risk_days: Array
    failures: Array
    events: Array


def measure_alarms(history: History | None, groups: Groups, settings: AlarmSettings) -> Alarms:
    n_assets = 0 if history is None else len(history.assets)
    probability, open_code = np.zeros(n_assets), np.full(n_assets, None, dtype=object)
    if history is None or history.alarms.empty:
        return Alarms((), probability, open_code)
    watch, group_of = _watch(history), history.assets["group"].to_numpy()
    owner = history.events["asset"].to_numpy()[history.events["kind"] == FAILURE]
    cases = np.flatnonzero((watch.failures > watch.start[owner]) & (watch.failures <= watch.end[owner]))
    cases_of = np.split(cases, np.searchsorted(group_of[owner[cases]], np.arange(1, len(groups))))
    at_risk, acts = np.bincount(group_of, watch.at_risk_days), times_to_act(groups, settings)
    raised = history.alarms.assign(time=lambda frame: watch.zero[frame["asset"]] + frame["day"])
    measures: list[Measure] = []
    for place, own in raised.groupby(group_of[raised["asset"]]):
        rows, act = cases_of[place], acts[place]
        by_code = dict(sorted((str(name), each) for name, each in own.groupby("alarm", observed=True)))
        few = ("too_few_failures", phrase("alarm_few_failures", n=FEWEST_FAILURES))
        found = {
            name: Measure(groups.keys[place], name, *few, len(each), len(rows), act) for name, each in by_code.items()
        }
        if len(rows) >= FEWEST_FAILURES:
            known = (watch.failures[rows], watch.failures, watch.start[owner[rows]], watch.end[owner[rows]])
            comparisons = [compare(*known, len(rows) / at_risk[place], window) for window in WINDOW_DAYS]
            codes = {
                name: _at_best_window(each, comparisons, watch, history.end_day, act) for name, each in by_code.items()
            }
            found |= (uncredited := dict(_uncredited(codes, found)))
            credited = {name: code for name, code in codes.items() if name not in uncredited}
            for name, added in _added_shares(credited, act):
                code, yearly = codes[name], groups.n_in_service[place] * DAYS_PER_YEAR / at_risk[place]
                found[name] = replace(_credited(found[name], code, yearly), added_share=added)
                unanswered = count_between(watch.events, code.alarms + MOMENT, code.alarms + code.ages) == 0
                assets, chances = by_code[name]["asset"].to_numpy(), _chances(code) * unanswered
                np.maximum.at(probability, assets, chances)
                open_code[assets[(chances > 0) & (chances == probability[assets])]] = name
        measures += found.values()
    statuses = {each.status for each in measures}
    return Alarms(measures, probability, open_code, tuple(overall("alarms", statuses, _summary)))


def times_to_act(groups: Groups, settings: AlarmSettings) -> list[float]:
    """Each group's own, else its asset type's, else the section's."""
    own = {name: each.time_to_act for name, each in settings.groups.items() if each.time_to_act is not None}
    pairs = zip(groups.keys, groups.asset_type, strict=True)
    return [own.get(key, own.get(kind or key, settings.time_to_act)) for key, kind in pairs]


def _watch(history: History) -> _Watch:
    """From the log's first alarm to shortly after its last: the export of alarms may cover no more."""
    line, events, days, n_assets = history.timeline, history.events, history.alarms["day"], len(history.assets)
    since, until = history.alarm_span or (days.min(), days.max())
    start, end = (np.clip(each, since, until + WINDOW_DAYS[-1]) for each in (line.start, line.end))
    zero = np.arange(n_assets) * (history.end_day - history.start_day + ASSET_GAP_DAYS) - history.start_day
    first, last = np.full(n_assets, np.inf), np.full(n_assets, -np.inf)
    np.minimum.at(first, line.asset, start)
    np.maximum.at(last, line.asset, end)
    times, at_risk = zero[events["asset"]] + events["day"].to_numpy(), np.bincount(line.asset, end - start, n_assets)
    return _Watch(zero, zero + first, zero + last, at_risk.astype(float), times[events["kind"] == FAILURE], times)


def _added_shares(codes: Mapping[str, _Code], act: float) -> Iterator[tuple[str, Estimate]]:
    """The code with the fewest alarms for each warning comes first, and each other adds to those before it."""
    left, missed = 1.0, np.ones(1, dtype=bool)
    for name, code in sorted(codes.items(), key=lambda item: len(item[1].alarms) / item[1].warned[0].sum()):
        timely = code.warned & (code.leads >= act - MOMENT) & missed
        share = code.comparison.among(missed).net_share(timely)
        yield name, Estimate(share.estimate * left, share.lower * left, share.upper * left)
        left, missed = left * (1 - share.estimate), missed & ~timely[0]


def _at_best_window(
    raised: pd.DataFrame, comparisons: Sequence[Comparison], watch: _Watch, now: float, act: float
) -> _Code:
    """A longer window holds more warnings, and more alarms by chance. The highest lower bounds balance the two."""
    alarms, failures = raised["time"].to_numpy(), watch.failures
    leads = [each.leads(alarms) for each in comparisons]
    scores = [
        each.net_share(lead > 0).lower + each.net_share((lead > 0) & (lead >= act - MOMENT)).lower
        for each, lead in zip(comparisons, leads, strict=True)
    ]
    best = int(np.argmax(np.array(scores) >= 0.98 * max(scores)))
    delays = np.append(failures, np.inf)[np.searchsorted(failures, alarms + MOMENT)] - alarms
    delays[delays > WINDOW_DAYS[best] + MOMENT] = np.inf
    return _Code(alarms, now - raised["day"].to_numpy(), comparisons[best], leads[best], delays)


def _uncredited(codes: Mapping[str, _Code], blank: Mapping[str, Measure]) -> Iterator[tuple[str, Measure]]:
    """A code must beat chance; and where others foretell clearly more, beat it among the failures that they miss.

    Parts of one machine fail together, so one part's alarm comes before some of another's failures.
    """
    level = _FALSE_CREDIT / len(codes) / len(WINDOW_DAYS)
    telling = {name: code for name, code in codes.items() if code.comparison.p_value(code.warned) < level}
    for name, code in codes.items():
        nothing = replace(blank[name], detection_share=_NOTHING, added_share=_NOTHING, false_alarm_share=1.0)
        if name not in telling:
            yield name, replace(nothing, status="chance", reason=phrase("alarm_by_chance"))
        elif better := [other for other in telling if _foretells_more(telling[other].warned[0], code.warned[0])]:
            missed = ~np.any([telling[other].warned[0] for other in better], axis=0)
            if code.comparison.among(missed).p_value(code.warned & missed) >= _CLEARLY:
                yield name, replace(nothing, status="redundant", reason=phrase("alarm_redundant", others=better))


def _foretells_more(one: Mask, other: Mask) -> bool:
    """By McNemar's exact test."""
    alone, either = np.sum(one & ~other), np.sum(one ^ other)
    return bool(alone and bdtrc(alone - 1, either, 0.5) < _CLEARLY)


def _credited(measure: Measure, code: _Code, yearly: float) -> Measure:
    """An alarm that is still within its window is neither true nor false. Repeats within one window cost as one."""
    window, false = code.comparison.window, np.isinf(code.delays) & (code.ages > code.comparison.window)
    share, followed = code.comparison.net_share(code.warned), np.isfinite(code.delays)
    n_detected = len(pd.unique(np.round((code.alarms + code.delays)[followed], 5)))
    episodes = np.minimum(np.diff(code.alarms, append=np.inf), window)[false].sum() / window
    by_chance = max(n_detected - share.estimate * measure.n_failures, 0)
    return replace(
        measure,
        status="credited",
        reason=None,
        n_detected=n_detected,
        detection_share=share,
        chance_share=code.comparison.chance(code.warned),
        false_alarm_share=false.sum() / np.sum(false | followed),
        lead_days=round(float(np.median(code.leads[0, code.warned[0]])), 5),
        window_days=window,
        false_alarms_per_year=(episodes + by_chance) * yearly,
    )


def _chances(code: _Code) -> Array:
    """For each alarm, the share of past ones that waited as long and were then followed, net of chance."""
    comparison, age = code.comparison, code.ages
    delays = np.sort(code.delays[age > comparison.window])
    waited = len(delays) - np.searchsorted(delays, age - MOMENT)
    true = comparison.net_share(code.warned).estimate * comparison.valid[0].sum() / code.warned[0].sum()
    followed = (waited - np.isinf(delays).sum()) / (waited + 1)
    return np.where(age <= comparison.window, followed * min(true, 1.0), 0.0)


def _summary(statuses: set[str]) -> list[Notice]:
    if "credited" in statuses:
        return [Notice.of("alarms_averted_unseen")]
    return [Notice.of("alarms_foretell_nothing" if "chance" in statuses else "alarms_unjudged", n=FEWEST_FAILURES)]
