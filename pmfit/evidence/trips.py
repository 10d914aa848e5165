"""How many trips today's planned jobs take: those at one site on one date are one."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pmfit.history import REPLACEMENT, SERVICE, History


@dataclass(frozen=True)
class Trips:
    n_jobs: int = 0
    n_without_site: int = 0
    visits: NDArray[np.uint64] = field(default_factory=lambda: np.empty(0, np.uint64))
    """A hash of each site and date that had a job."""

    def __add__(self, other: "Trips") -> "Trips":
        visits = pd.unique(np.concatenate([self.visits, other.visits]))
        return Trips(self.n_jobs + other.n_jobs, self.n_without_site + other.n_without_site, visits)

    @property
    def per_job(self) -> float:
        """1 where the log cannot say."""
        return (len(self.visits) + self.n_without_site) / self.n_jobs if self.n_jobs else 1.0


def count_trips(history: History | None) -> Trips:
    if history is None or "site" not in history.assets:
        return Trips()
    jobs = history.events["kind"].isin([SERVICE, REPLACEMENT]).to_numpy()
    sites, names = pd.factorize(history.assets["site"])
    site = sites[history.events["asset"].to_numpy()[jobs]]
    # The margin keeps a job at midnight on its date when summer time has moved the clock.
    days_ago = np.ceil(history.end_day - history.events["day"].to_numpy()[jobs] - 0.05).astype(np.uint64)
    visits = pd.util.hash_array(np.asarray(names.astype(str), object))[site[site >= 0]] + days_ago[site >= 0]
    return Trips(len(site), int(np.sum(site < 0)), pd.unique(visits))
