"""Short-lived defects that a repair or a job plants: a hazard that dies away exponentially after it."""

from dataclasses import dataclass

import numpy as np

from pmfit.models.fit import DROP_95, Z_95
from pmfit.models.hazard import Array, Indices, Mask
from pmfit.models.mechanisms.stretches import Stretches
from pmfit.models.numerics.roots import falling_roots

_LONGEST_DELAY_DAYS = 60.0
_DELAYS = np.geomspace(0.01, 1, 8)
"""Of the longest, which is also at most a quarter of the usual stretch."""
_KEPT_GAIN, _PRESENT_GAIN = 2.5, 5.0
"""In log-likelihood. With the best of several delays taken, chance gives the second in under 1% of logs.
A constant hazard masks a defect until both are fitted, so the first is enough to try it."""
LARGEST_DEFECT = 5.0
_FEWEST_FAILURES = 3


@dataclass(frozen=True)
class Defect:
    gain: float = 0.0
    size: float = np.nan
    """The hazard's whole integral; the chance of the failure is 1 - exp(-size)."""
    lower: float = np.nan
    upper: float = np.nan
    delay_days: float = 1.0
    """The mean time to that failure."""
    n_failures: float = 0.0

    @property
    def kept(self) -> bool:
        return self.gain > _KEPT_GAIN and self.n_failures >= _FEWEST_FAILURES

    @property
    def present(self) -> bool:
        return self.kept and self.gain > _PRESENT_GAIN

    def at_end(self, log: Stretches, after: Mask) -> Array | float:
        """The hazard at the end of each stretch that ends in a failure."""
        if not self.kept:
            return 0.0
        return after[log.failed] * self.size * np.exp(-log.length[log.failed] / self.delay_days) / self.delay_days


@dataclass(frozen=True)
class Aftermath:
    """The stretches after a repair, or those after a job."""

    among: Mask
    """Whether each failure ends one."""
    delays: Array
    exposure: Array
    """For each delay, the failures that a defect of size 1 would bring."""
    density: Array
    """A row a delay, a column for each failure `among` them."""

    @classmethod
    def of(cls, log: Stretches, after: Mask) -> "Aftermath":
        among, lives, lengths = after[log.failed], log.length[log.failed], log.length[after]
        if not len(lengths):
            return cls(among, *np.empty((3, 0)))
        delays = min(_LONGEST_DELAY_DAYS, log.length.sum() / len(after) / 4) * _DELAYS
        rates = -1 / delays[:, None]
        exposure = -np.expm1(lengths * rates).sum(axis=1)
        # An exponential that underflows is several times slower.
        density = np.exp((lives[among] * rates).clip(-300, 0)) / (delays * exposure)[:, None]
        return cls(among, delays, exposure, density)


def fit_defect(aftermath: Aftermath, others: Array, total: float, failures: Array) -> Defect:
    """`others` is the rest of the hazard at each of the `failures`.

    The rest, which accounts for `total` failures, may shrink to make room.
    """
    among, delays, exposure = aftermath.among, aftermath.delays, aftermath.exposure
    if not len(delays) or not total:
        return Defect()
    excess, counts = aftermath.density * (total / others[among]) - 1, failures[among]
    n_failures, elsewhere = failures.sum(), failures[~among].sum()

    def slope(shares: Array, which: Indices) -> tuple[Array, Array]:
        ratios = excess[which] / (1 + shares[:, None] * excess[which])
        return ratios @ counts - elsewhere / (1 - shares), -(ratios**2) @ counts - elsewhere / (1 - shares) ** 2

    if not len(rising := (excess @ counts > elsewhere).nonzero()[0]):
        errors = n_failures / np.sqrt(np.maximum(excess**2 @ counts + elsewhere, 1e-9))
        upper = float(((Z_95 * errors + 2) / exposure).max())
        return Defect(size=0.0, lower=0.0, upper=upper, delay_days=float(delays[len(delays) // 2]))
    shares, everyone = np.zeros(len(delays)), np.arange(len(delays))
    start, low, high = (np.full(len(rising), value) for value in (0.02, 0.0, 0.95))
    shares[rising] = falling_roots(lambda at, which: slope(at, rising[which]), start, low, high, 1e-3)
    gains = np.log1p(shares[:, None] * excess) @ counts + elsewhere * np.log1p(-shares)
    sizes = np.minimum(shares * n_failures / exposure, LARGEST_DEFECT)
    errors = np.sqrt(n_failures**2 / np.maximum(-slope(shares, everyone)[1], 1e-9) + shares**2 * n_failures) / exposure
    best = int(np.argmax(gains)) if gains.max() > 0 else len(delays) // 2
    # The bounds take in every delay that fits about as well.
    near = np.sqrt(np.maximum(1 - (gains[best] - gains) / DROP_95, 0))
    lower, upper = (sizes + side * Z_95 * errors * near for side in (-1, 1))
    count = float(shares[best] * n_failures)
    return Defect(
        gain=float(gains[best]),
        size=float(sizes[best]),
        lower=max(float(lower[near > 0].min()), 0.0),
        upper=float((upper + 2 / exposure)[near > 0].max()),
        delay_days=float(delays[best]),
        n_failures=count,
    )
