"""The modified Weibull's log-likelihood, with its exact gradient and Hessian.

The hazard is written as a mixture: each term is a share of the group's failures times a fixed profile. The
seasonal rate is split into a flat part and a part that swings all the way to zero, so that every constraint
is just `share >= 0`. The likelihood is then concave in the shares, and touches the spells only through
`PowerSums`; the rest is a sum over the failures.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from pmfit.models.fitters.power_sums import PowerSums, as_log_sum
from pmfit.models.hazard import Array, Indices, Values
from pmfit.models.numerics.newton import Derivatives
from pmfit.models.numerics.segments import Segments, runs
from pmfit.models.season import OMEGA, cos_and_sin
from pmfit.models.spells import Spells, joined

WEAR, LOG_SHAPE, FLAT, SWING, PEAK, USAGE = PLACES = (0, 1, 2, 3, 4, 5)
"""The places in a point: four shares, the wear's log shape, and the angle of the season's peak."""
SHARES = [WEAR, FLAT, SWING, USAGE]
_SPELLS_AT_ONCE = 20_000


class _Wear(NamedTuple):
    """A wear quantity, and its derivatives by the share (s) and by the log shape (b)."""

    value: Array
    s: Array
    b: Array
    ss: Array | None
    """None where the quantity is linear in the share."""
    sb: Array
    bb: Array


@dataclass(frozen=True)
class Mixture:
    """What the likelihood needs of a group besides its power sums; or of several groups, each field with a row each."""

    counts: Array
    """Failures per row that has any. The next four arrays describe those rows."""
    log_age: Array
    cos: Array
    sin: Array
    usage: Array
    """Relative to the mean."""
    n_failures: Values
    exposure: Values
    mean_cos: Values
    """Over the time at risk."""
    mean_sin: Values
    log_oldest: Values

    @staticmethod
    def stacked(groups: Sequence["Mixture"], width: int) -> "Mixture":
        """Each group is padded to `width` with copies of its first failure that count for nothing."""
        rows = np.empty((5, len(groups), width))
        for place, group in enumerate(groups):
            size = len(group.counts)
            rows[:, place, :size] = group.counts, group.log_age, group.cos, group.sin, group.usage
            rows[0, place, size:], rows[1:, place, size:] = 0.0, rows[1:, place, :1]
        totals = [(each.n_failures, each.exposure, each.mean_cos, each.mean_sin, each.log_oldest) for each in groups]
        return Mixture(*rows, *np.array(totals).T[:, :, None])

    def take(self, groups: Indices) -> "Mixture":
        return Mixture(*(getattr(self, column.name)[groups] for column in fields(Mixture)))

    def wear_profiles(self, shape: Array, log_sum: Array) -> Array:
        """The hazard at the failures, over the mean rate, if wear caused them all. The arguments are columns."""
        return np.exp((shape - 1) * self.log_age + (np.log(shape * self.exposure) - self.log_oldest - log_sum))

    def wear(self, points: Array, log_sums: Array, by_shape: bool = True) -> tuple[_Wear, _Wear]:
        """The wear's hazard at the failures, over the mean rate; and its expected failures, over their number.

        Unless `by_shape`, the derivatives by the shape may be left at zero.
        """
        share, shape = points[:, WEAR, None], np.exp(points[:, LOG_SHAPE, None])
        log_sum, slope, curvature = log_sums[:, :, None]
        profile, zeros = self.wear_profiles(shape, log_sum), np.zeros(len(points))
        value, total = share * profile, _Wear(share[:, 0], zeros + 1, zeros, None, zeros, zeros)
        if not by_shape:
            return _Wear(value, profile, zeros, None, zeros, zeros), total
        rise = shape * self.log_age + (1 - shape * slope)
        twice = value * (rise * (rise + 1) - (1 + shape**2 * curvature))
        return _Wear(value, profile, value * rise, None, profile * rise, twice), total

    def causes(self, points: Array, log_sums: Array) -> Array:
        """For each point and failure, the chance that wear, the seasonal rate or usage caused it: three tables."""
        flat, swing, peak, usage = (points[:, place, None] for place in (FLAT, SWING, PEAK, USAGE))
        season = flat + swing * (1 + self.cos * np.cos(peak) + self.sin * np.sin(peak))
        terms = np.array([self.wear_hazard(points, log_sums), np.maximum(season, 0), usage * self.usage])
        return terms / terms.sum(axis=0)

    def best_peaks(self, points: Array, wear: Values) -> Array:
        """The angles at which a season would most help points that have none, given their `wear_hazard`."""
        pull = self.counts / (wear + points[:, FLAT, None] + points[:, USAGE, None] * self.usage)
        cos = np.vecdot(pull, self.cos) - np.ravel(self.n_failures * self.mean_cos)
        return np.arctan2(np.vecdot(pull, self.sin) - np.ravel(self.n_failures * self.mean_sin), cos)

    def wear_hazard(self, points: Array, log_sums: Array) -> Array:
        return points[:, WEAR, None] * self.wear_profiles(np.exp(points[:, LOG_SHAPE, None]), log_sums[0, :, None])

    def parts(
        self, points: Array, log_sums: Array, places: Sequence[int] = PLACES
    ) -> tuple[Array, Array, Array, Array]:
        """Value, gradient, and the Hessian's two parts: the sum of squared scores, and the hazard's own curvature.

        The derivatives are by `places` alone.
        """
        flat, swing, peak, usage = (points[:, place, None] for place in (FLAT, SWING, PEAK, USAGE))
        (wear, total), cos, sin = self.wear(points, log_sums, LOG_SHAPE in places), np.cos(peak), np.sin(peak)
        wave, turn = self.cos * cos + self.sin * sin, self.sin * cos - self.cos * sin
        mean_wave = (self.mean_cos * cos + self.mean_sin * sin)[:, 0]
        mean_turn = (self.mean_sin * cos - self.mean_cos * sin)[:, 0]
        hazard = wear.value + (flat + swing) + swing * wave
        if usage.any():
            hazard += usage * self.usage
        weight = np.sqrt(self.counts)
        root = weight / hazard
        pull, scores = root * weight, np.empty((len(places), *hazard.shape))
        slopes = wear.s, wear.b, np.ones(1), 1 + wave, swing * turn, self.usage
        for place, score in zip(places, scores, strict=True):
            np.multiply(slopes[place], root, out=score)
        scores = scores.transpose(1, 0, 2)

        count, ones = np.ravel(self.n_failures), np.ones(len(points))
        flat, swing, usage = flat[:, 0], swing[:, 0], usage[:, 0]
        expected = total.value + flat + swing * (1 + mean_wave) + usage
        level = self.counts.sum(axis=-1) * np.log(count / np.ravel(self.exposure))
        value = np.vecdot(np.log(hazard), self.counts) + level - count * expected
        expected_slopes = count * np.array([total.s, total.b, ones, 1 + mean_wave, swing * mean_turn, ones])
        gradient = np.vecdot(scores, weight[..., None, :]) - expected_slopes.take(places, axis=0).T
        bend = np.zeros((len(points), 6, 6))
        if wear.ss is not None and total.ss is not None:
            bend[:, WEAR, WEAR] = np.vecdot(pull, wear.ss) - count * total.ss
        if LOG_SHAPE in places:
            bend[:, WEAR, LOG_SHAPE] = bend[:, LOG_SHAPE, WEAR] = np.vecdot(pull, wear.sb) - count * total.sb
            bend[:, LOG_SHAPE, LOG_SHAPE] = np.vecdot(pull, wear.bb) - count * total.bb
        bend[:, SWING, PEAK] = bend[:, PEAK, SWING] = np.vecdot(pull, turn) - count * mean_turn
        bend[:, PEAK, PEAK] = -swing * (np.vecdot(pull, wave) - count * mean_wave)
        return value, gradient, np.vecdot(scores[:, :, None], scores[:, None]), bend.take(places, 1).take(places, 2)


@dataclass(frozen=True)
class ModifiedLikelihood(Mixture):
    """Of one group."""

    n_failures: float
    exposure: float
    mean_cos: float
    mean_sin: float
    log_oldest: float
    sums: PowerSums
    mean_usage: float
    published: bool

    @classmethod
    def of(cls, spells: Spells, usage: Array | None, seasonal: bool, published: bool = False) -> "ModifiedLikelihood":
        return cls.of_each([spells], None if usage is None else [usage], seasonal, published)[0]

    @classmethod
    def of_each(
        cls, parts: Sequence[Spells], usages: Sequence[Array] | None, seasonal: bool, published: bool
    ) -> list["ModifiedLikelihood"]:
        found: list[ModifiedLikelihood] = []
        for run in runs(list(map(len, parts)), _SPELLS_AT_ONCE):
            spells, starts = joined(parts[run])
            groups, failed, sums = Segments(starts), np.flatnonzero(spells.failures > 0), PowerSums.of(spells, starts)
            events, ages, length = groups.among(failed), spells.exit[failed], spells.exit - spells.entry
            (n_failures, exposure), (mean_cos, mean_sin, mean_usage) = (
                spells.totals(starts),
                np.zeros((3, groups.count)),
            )
            angle, relative = np.zeros((2, len(failed)))
            if seasonal and spells.origin is not None:
                angle = OMEGA * (spells.origin[failed] + ages)
                middle = cos_and_sin(OMEGA * (spells.origin + (spells.entry + spells.exit) / 2))
                chord = spells.weights * cos_and_sin(OMEGA / 2 * length)[1]
                mean_cos, mean_sin = (groups.sums(chord * wave) * (2 / OMEGA / exposure) for wave in middle)
            if usages is not None:
                usage = np.concatenate(usages[run])
                mean_usage = groups.sums(spells.weights * length * usage) / exposure
                relative = usage[failed] / events.spread(mean_usage)
            log_age = np.log(ages / events.spread(np.maximum.reduceat(spells.exit, groups.firsts)))
            columns = spells.failures[failed], log_age, *cos_and_sin(angle), relative
            totals = (each.tolist() for each in (n_failures, exposure, mean_cos, mean_sin, sums.log_oldest))
            by_group = ([column[rows] for rows in events.slices] for column in columns)
            found += map(cls, *by_group, *totals, sums.each(), mean_usage.tolist(), [published] * groups.count)
        return found

    def thinned(self, size: int) -> "ModifiedLikelihood":
        """About `size` failures that stand for all. The youngest and oldest, which decide the shape, are all kept."""
        if len(self.counts) <= 2 * size:
            return self
        order, tail = np.argsort(self.log_age, kind="stable"), size // 8
        middle = np.linspace(tail, len(order) - tail, size - 2 * tail, endpoint=False).astype(np.int64)
        edges = np.concatenate([np.arange(tail), middle, np.arange(len(order) - tail, len(order) + 1)])
        rows, counts = order[(edges[:-1] + edges[1:]) // 2], np.add.reduceat(self.counts[order], edges[:-1])
        return self.with_failures(rows, counts)

    def with_failures(self, rows: Indices, counts: Array) -> "ModifiedLikelihood":
        """The same time at risk with some of the failures, counted anew."""
        kept = {name: getattr(self, name)[rows] for name in ("log_age", "cos", "sin", "usage")}
        return replace(self, counts=counts, **kept)

    def __call__(self, points: Array) -> Derivatives:
        value, gradient, spread, bend = self.parts(points, self.log_sums(np.exp(points[:, LOG_SHAPE])))
        return value, gradient, bend - spread

    def log_sums(self, shapes: Array) -> Array:
        """`PowerSums.log_sum` for several shapes."""
        return as_log_sum(self.sums.moments_of_one(shapes))

    def wear_hazard(self, points: Array, log_sums: Array) -> Array:
        return self.wear(points, log_sums)[0].value if self.published else super().wear_hazard(points, log_sums)

    def wear(self, points: Array, log_sums: Array, by_shape: bool = True) -> tuple[_Wear, _Wear]:
        if not self.published:
            return super().wear(points, log_sums, by_shape)
        share, shape = points[:, WEAR, None], np.exp(points[:, LOG_SHAPE, None])
        log_sum, slope, curvature = log_sums[:, :, None]
        profile, tilt = self.wear_profiles(shape, log_sum), shape * (self.log_age - slope)
        second, rise = tilt - shape**2 * curvature, 1 + tilt
        # The published form: with `power` the Weibull's cumulative hazard, multiply the hazard by exp(power).
        unit = self.n_failures * np.exp(shape * self.log_age - log_sum)
        power = share * unit
        profile, rise = profile * np.exp(power), rise + power * tilt
        hazard = _Wear(
            share * profile,
            profile * (1 + power),
            share * profile * rise,
            profile * unit * (2 + power),
            profile * (rise * (1 + power) + power * tilt),
            share * profile * (rise**2 + second + power * (tilt**2 + second)),
        )
        return hazard, self._published_total(share, shape, log_sum, slope, curvature)

    def _published_total(self, share: Array, shape: Array, log_sum: Array, slope: Array, curvature: Array) -> _Wear:
        log_age = self.sums.log_age
        weight = (np.ones(len(log_age)) if self.sums.weight is None else self.sums.weight) / self.n_failures
        unit = self.n_failures * np.exp(shape * log_age - log_sum)
        power, tilt = share * unit, shape * (log_age - slope)
        growth = np.exp(power) * unit
        return _Wear(
            np.expm1(power) @ weight,
            growth @ weight,
            (share * growth * tilt) @ weight,
            (growth * unit) @ weight,
            (growth * tilt * (1 + power)) @ weight,
            (share * growth * (tilt**2 * (1 + power) + tilt - shape**2 * curvature)) @ weight,
        )
