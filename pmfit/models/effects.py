"""The calendar and the covariates apart from age, so that sums over a fleet need no integral for each asset.

Every model has the form `hazard(age) * factor + addition`, where the factor is a product, and the addition a sum,
of one part for the calendar and one for the asset.
"""

from dataclasses import dataclass, replace

import numpy as np

from pmfit.models.hazard import Array, Covariates, Hazard, Values
from pmfit.models.numerics.segments import Segments
from pmfit.models.stacks import pick

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_PROBED_AGES = np.array([1e-3, 1.0, 1e3])


@dataclass(frozen=True)
class Effect:
    factor: Array
    addition: Array


def is_by_age_alone(hazard: Hazard) -> bool:
    """True where neither the calendar nor covariates matter."""
    return type(hazard).hazard_at is Hazard.hazard_at


def calendar_effect(hazard: Hazard, edges: Array) -> Effect:
    """The mean effect in each period, of a month or less, between calendar days.

    Where the parameters are columns, and the calendar matters, each has its row of periods.
    """
    if is_by_age_alone(hazard):
        return Effect(np.ones(len(edges) - 1), np.zeros(len(edges) - 1))
    days = (edges[:-1, None] + np.diff(edges)[:, None] * (_NODES + 1) / 2).ravel()
    probe, age = _probing(hazard)
    values = probe.hazard_at(age, days - age, {}) + 0 * days
    return _against(hazard, values.reshape(*values.shape[:-1], -1, len(_NODES)) @ _WEIGHTS / 2, probe.hazard(age))


def asset_effect(hazard: Hazard, covariates: Covariates, n_assets: int) -> Effect:
    """Each asset against the typical one."""
    if is_by_age_alone(hazard) or not covariates:
        return Effect(np.ones(n_assets), np.zeros(n_assets))
    probe, age = _probing(hazard)
    return _against(hazard, probe.hazard_at(age, 0.0, covariates) + np.zeros(n_assets), probe.hazard_at(age, 0.0, {}))


def asset_effects(hazard: Hazard, covariates: Covariates, groups: Segments) -> Effect:
    """`asset_effect` for several groups' assets, where the parameters have an element for each group."""
    found = Effect(np.ones(groups.starts[-1]), np.zeros(groups.starts[-1]))
    if covariates and not is_by_age_alone(hazard):
        for group, rows in enumerate(groups.slices):
            own = {name: values[rows] for name, values in covariates.items()}
            effect = asset_effect(pick(hazard, group), own, rows.stop - rows.start)
            found.factor[rows], found.addition[rows] = effect.factor, effect.addition
    return found


def _probing(hazard: Hazard) -> tuple[Hazard, Values]:
    """A hazard with the same effects, and an age at which its wear neither underflows nor swamps them."""
    if hazard.spec.proportional:
        return replace(hazard, shape=1.0, scale=1.0), 1.0  # type: ignore[type-var]
    values = hazard.hazard(_PROBED_AGES)
    return hazard, _PROBED_AGES[values.argmin(axis=-1, keepdims=values.ndim > 1)]


def _against(hazard: Hazard, values: Array, typical: Array) -> Effect:
    if hazard.spec.proportional:
        return Effect(values / typical, np.zeros_like(values))
    return Effect(np.ones_like(values), values - typical)
