"""How a change of interval has turned out."""

import numpy as np

from pmfit.evidence.findings.outlook import Figures
from pmfit.evidence.findings.practice import Practice
from pmfit.models.mechanisms.ageing import fit_ageing
from pmfit.models.mechanisms.backfit import Mechanisms
from pmfit.models.mechanisms.draws import MODEL_FREE_SHARE, draw_hazards
from pmfit.models.numerics.seeding import generator

_SAYS_NOTHING = 100
"""Bounds this many times apart foretell nothing."""
_HARDLY_SEEN = 0.2
"""An age is new where the time at it before the change is under this share of the time since."""
_MOST_SURPRISE = 2.0
"""At the new ages, the most failures foretold, over their median."""


def since_change(found: Mechanisms, practice: Practice) -> Figures:
    """The failures since the interval changed, beside what the log until then foretold for the same time at risk.

    A step rests on there being no new wear at the new ages, so that is what is foretold and checked.
    """
    if np.isnan(practice.since_day):
        return {}
    log, terms = found.log, found.terms
    after = log.pieces.start >= practice.since_day
    if not after.any() or terms.failures[~after].sum() < 3:
        return {}
    ageing = fit_ageing(log, found.clocks, terms.failures * ~after, terms.weight * ~after, terms.information)
    means, beyond, weight = [], [], terms.weight * after
    for some in draw_hazards(ageing, MODEL_FREE_SHARE, late_wear_too=False):
        assert some.source
        parts = [(some.source.clock, some.hazard)]
        if some.renewed and some.source.renewed:
            parts.append((some.source.renewed.clock, some.renewed[1]))
        time = weight @ (log.pieces.length * some.source.clock.pace[log.pieces.row])
        known, new = np.zeros((2, len(some)))
        for clock, hazard in parts:
            ages, before = clock.time.exposure(weight), clock.time.exposure(terms.weight * ~after)
            ages *= time / max(ages.sum(), 1e-9)
            is_new = before < _HARDLY_SEEN * ages
            known, new = known + hazard @ (ages * ~is_new), new + hazard @ (ages * is_new)
        means.append(known)
        beyond.append(new)
    known, new = np.concatenate(means), np.concatenate(beyond)
    # The log before cannot rule out wear that begins at the new ages, so those keep to what is likely there.
    expected = known + np.minimum(new, _MOST_SURPRISE * np.median(new))
    seen = log.pieces.failures[after].sum()
    # Failures with other causes are taken as they came, since the interval has no bearing on them.
    counts = generator("step").poisson(np.tile(expected, 5)) + seen - terms.failures[after].sum()
    lower, upper = np.quantile(counts, [0.025, 0.975])
    if upper > _SAYS_NOTHING * (lower + 1):
        return {}
    values = log.first_day + practice.since_day, practice.interval_before_days, np.floor(lower), np.ceil(upper), seen
    names = "change_day", "interval_before_days", "n_foretold_lower", "n_foretold_upper", "n_since_change"
    return dict(zip(names, values, strict=True))
