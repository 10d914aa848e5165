"""Covariates made fit for a regression: complete, centred, scaled, and each telling something of its own."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pmfit.models.hazard import Array
from pmfit.models.spells import Spells


@dataclass(frozen=True)
class Design:
    names: tuple[str, ...]
    matrix: Array
    """A row a spell. Each column has mean 0 and variance 1 over the time at risk."""
    means: Array
    spreads: Array
    exposure_shares: Array
    notes: tuple[str, ...]

    @classmethod
    def of(cls, spells: Spells, names: Sequence[str]) -> "Design":
        if not names:
            return cls((), np.empty((len(spells), 0)), np.empty(0), np.empty(0), np.empty(0), ())
        shares = spells.weights * (spells.exit - spells.entry) / spells.exposure
        kept: dict[str, tuple[Array, float, float]] = {}
        basis: list[Array] = []
        notes = []
        for name in dict.fromkeys(names):
            values = spells.covariates.get(name, np.full(len(spells), np.nan))
            known = np.isfinite(values)
            if not shares[known].sum() > 0:
                notes.append(f"{name} was dropped: it is unknown throughout.")
                continue
            mean = float(np.average(values[known], weights=shares[known]))
            centred = np.where(known, values - mean, 0.0)
            spread = float(np.sqrt(shares @ centred**2))
            if spread <= 1e-9 * abs(mean):
                notes.append(f"{name} was dropped: it does not vary.")
                continue
            own = centred / spread
            for earlier in basis:
                own = own - earlier * (shares @ (own * earlier))
            if (left := shares @ own**2) < 1e-8:
                notes.append(f"{name} was dropped: it follows from the other covariates.")
                continue
            basis.append(own / np.sqrt(left))
            kept[name] = centred / spread, mean, spread
            if not known.all():
                notes.append(f"The mean of {name} stands in where it is unknown.")
        columns, means, spreads = (np.array([item[place] for item in kept.values()]) for place in range(3))
        return cls(tuple(kept), columns.reshape(len(kept), len(spells)).T, means, spreads, shares, tuple(notes))

    def without(self, place: int, why: str) -> "Design":
        kept = np.arange(len(self.names)) != place
        names, notes = (
            self.names[:place] + self.names[place + 1 :],
            (*self.notes, f"{self.names[place]} was dropped: {why}."),
        )
        return Design(names, self.matrix[:, kept], self.means[kept], self.spreads[kept], self.exposure_shares, notes)

    def typical(self, coefficients: Array) -> Array:
        """The scaled covariates of an asset whose hazard is the fleet's average.

        An asset with the mean covariates has less than that, and decisions made for it would fall short.
        """
        size = coefficients @ coefficients
        if size < 1e-16:
            return np.zeros(len(coefficients))
        return coefficients * np.log(self.exposure_shares @ np.exp(self.matrix @ coefficients)) / size
