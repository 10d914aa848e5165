"""Each group's work under any policy, by its fitted model."""

from collections.abc import Iterator

import numpy as np
from scipy.special import expit

from pmfit.fitting.fits import Batch
from pmfit.models.hazard import Array, Hazard, Mask
from pmfit.models.numerics.seeding import generator
from pmfit.policy.cycle import FINE, ROUGH, Cycle, Precision
from pmfit.policy.fleet import Fleet
from pmfit.policy.rates import Rates, cycle_change

_GROUPS_AT_ONCE = 16  # keeps the quadrature's arrays in the cache


def fitted_rates(fleet: Fleet, policies: list[tuple[Array, Array]], draws: int) -> tuple[list[Rates], Mask]:
    """The rates under some intervals and detection shares, the estimate in row 0; and which groups have a model.

    The others keep the log's own failure rate and today's interval, whatever the policy.
    """
    today = fleet.current_interval_days
    rates = np.full((len(policies), 3, draws + 1, len(today)), np.nan)

    def of(batch: Batch, hazard: Hazard, precision: Precision) -> Array:
        at, with_wear = batch.places, any(share.any() for _, share in policies)
        cycle = Cycle(hazard, batch.repair, with_wear=with_wear, precision=precision)
        found = (cycle_change(cycle, today[at], days[at], share[at], fleet.ages[:, at])[1] for days, share in policies)
        return np.array([np.broadcast_arrays(each.failures, each.planned, each.prompted) for each in found])

    for batch in fleet.fits.batches():
        rates[..., batch.places] = of(batch, batch.hazard(), FINE)[:, :, None]
    for batch, taken in _sources_of_uncertainty(fleet, draws) if draws else ():
        drawn = of(batch, batch.drawn_hazard(draws), ROUGH)
        taken = taken & np.isfinite(drawn).all(axis=(0, 1))
        rates[:, :, 1:, batch.places] = np.where(taken, drawn, rates[:, :, 1:, batch.places])
    modelled = np.isfinite(rates[:, :, 0]).all(axis=(0, 1))
    for place in np.flatnonzero(~modelled):
        failures, days = fleet.groups.n_failures[place], fleet.groups.at_risk_days[place]
        counts = np.append(failures, generator("fit", fleet.keys[place]).gamma(failures + 0.5, size=draws))
        rates[:, 0, :, place] = counts / days if failures and days > 0 else 0.0
        rates[:, 1:, :, place] = [[1 / today[place]], [0.0]]
    return [Rates(*each) for each in rates], modelled


def _sources_of_uncertainty(fleet: Fleet, draws: int) -> Iterator[tuple[Batch, Mask]]:
    """Fits to draw from, and which draws each takes over.

    Each selected fit comes first. A constant rate then yields to the Weibull as often as BIC finds that the likelier:
    alone, it would make dropping a service look free of risk.
    """
    fits, wider = fleet.fits, fleet.fits.for_uncertainty()
    own = np.array([fit is not None and fit.covariance is not None for fit in fits.selected], dtype=bool)
    for batch in fits.batches(own, _GROUPS_AT_ONCE):
        yield batch, np.ones(1, dtype=bool)
    lead = np.array(
        [
            a.bic - b.bic if a and b and a.model != b.model else np.nan
            for a, b in zip(fits.selected, wider.selected, strict=True)
        ]
    )
    for batch in wider.batches(~np.isnan(lead), _GROUPS_AT_ONCE):
        luck = np.stack([generator("model", key).permutation(draws) for key in batch.keys], axis=1)
        yield batch, luck < draws * expit(lead[batch.places] / 2)
