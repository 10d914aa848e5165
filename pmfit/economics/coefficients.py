"""k1 to k4 of each group, from every origin that informs them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
from scipy.special import ndtri

from pmfit.config.economics import AssumedCoefficients
from pmfit.models.fit import Z_95
from pmfit.models.hazard import Array, Mask, Values
from pmfit.models.numerics.seeding import generator
from pmfit.policy.decision import Decision
from pmfit.present.wording import Phrase, phrase

COEFFICIENTS = ("k1", "k2", "k3", "k4")
DRAWS = 400


@dataclass(frozen=True)
class Coefficient:
    """The share by which something falls, with its 95% bounds; NaN where there are none."""

    origin: Literal["observed", "assumed", "predicted"]
    estimate: float
    lower: float = math.nan
    upper: float = math.nan
    basis: Phrase | str = ""
    """What it rests on, or why it could not be estimated; text where it comes from a store."""
    treated_share: float = math.nan
    """Of a roll-out's coefficient: the share of the log that already shows the effect."""


Known = dict[tuple[str, str], Coefficient]
"""Coefficients by group key and name."""
UNINFORMED = Coefficient("assumed", 0.0, basis=phrase("k_uninformed"))


@dataclass(frozen=True)
class Coefficients:
    """Arrays are in the order of the keys."""

    keys: Sequence[str]
    direct: Known
    """Those of a roll-out, or else typed, that are used. They are applied to the workload."""
    sources: Sequence[Known]
    """All that is known, the most trusted first."""

    def of(self, key: str, name: str) -> list[Coefficient]:
        """The first is used."""
        return [known[key, name] for known in self.sources if (key, name) in known] or [UNINFORMED]

    def is_direct(self, name: str) -> Mask:
        return np.array([(key, name) in self.direct for key in self.keys], dtype=bool)

    def already_in_log(self, name: str) -> Array:
        """The share by which a roll-out has lowered the log's own rate or mean."""
        return np.nan_to_num([k.estimate * k.treated_share for k in self._direct(name)])

    def draws(self, name: str, size: int = DRAWS) -> Array:
        """Row 0 is the estimate, and alone if none has bounds. A wrong assumption is wrong for all groups together."""
        found = list(self._direct(name))
        estimate, lower, upper = np.array([(k.estimate, k.lower, k.upper) for k in found]).reshape(-1, 3).T
        if np.isnan(lower).all():
            return estimate[None, :]
        noise = np.repeat(normal_scores(size, "assumed", name)[:, None], len(found), axis=1)
        for place in np.flatnonzero([k.origin == "observed" for k in found]).tolist():
            noise[:, place] = normal_scores(size, "observed", name, self.keys[place])
        return draw_coefficient(estimate, lower, upper, noise)

    def _direct(self, name: str) -> Iterator[Coefficient]:
        return (self.direct.get((key, name), UNINFORMED) for key in self.keys)


def normal_scores(size: int, *names: str) -> Array:
    """Zero, then evenly spaced normal quantiles in a random order: their tails are right with few draws."""
    scores = _even_scores(size).copy()
    generator(*names).shuffle(scores[1:])
    return scores


@cache
def _even_scores(size: int) -> Array:
    return np.append(0.0, ndtri((np.arange(size) + 0.5) / size))


def draw_coefficient(estimate: Values, lower: Values, upper: Values, noise: Array) -> Array:
    """Values of k for standard normal noise: `log(1 - k)` is normal on each side of the estimate, out to the bound.

    A side without a bound has no spread.
    """
    bound = np.where(noise < 0, lower, upper)
    with np.errstate(divide="ignore", invalid="ignore"):
        step = np.nan_to_num(np.divide(1 - bound, 1 - estimate), nan=1.0, posinf=1.0)
    return 1 - (1 - estimate) * step ** (np.abs(noise) / Z_95)


def assumed_coefficients(settings: Mapping[str, Sequence[AssumedCoefficients]]) -> Known:
    """What the project file types for each group, whose layers of settings come the strongest first."""
    known: Known = {}
    for key, own in settings.items():
        for name in COEFFICIENTS:
            if typed := next((value for layer in own if (value := getattr(layer, name))), None):
                lower, upper = (np.nan if bound is None else bound for bound in (typed.lower, typed.upper))
                known[key, name] = Coefficient("assumed", typed.estimate, lower, upper, phrase("k_typed"))
    return known


def predicted_coefficients(decision: Decision) -> Known:
    """k1 of the whole proposal. A life model says how often assets fail, and nothing of what a failure takes."""
    today, proposal = decision.today, decision.monitored or decision.unmonitored
    before, after = np.broadcast_arrays(today.work.failures, proposal.work.failures)
    fall = np.divide(before - after, before, out=np.zeros(before.shape), where=before > 0)
    # Rounded to the quadrature's accuracy, so that no change reads 0.
    estimate = fall[0].round(7) + 0.0
    lower, upper = np.quantile(fall[1:] if len(fall) > 1 else fall, [0.025, 0.975], axis=0).round(3) + 0.0
    known: Known = {}
    for place in np.flatnonzero(decision.modelled & decision.priced).tolist():
        k1, share = estimate[place], proposal.detection_share[place]
        days = {"today": today.interval_days[place], "proposed": proposal.interval_days[place]}
        basis = phrase("k_predicted_monitored" if share else "k_predicted", share=share, **days)
        found = Coefficient("predicted", k1, min(lower[place], k1), max(upper[place], k1), basis)
        known[decision.fleet.keys[place], "k1"] = found
    return known
