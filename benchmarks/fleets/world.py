"""The kinds of fleet, and the calendar that they share."""

from dataclasses import dataclass, replace
from math import inf

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

YEAR = 365.2425
START, AS_OF = pd.Timestamp("2020-01-01"), pd.Timestamp("2024-01-01")
END = float((AS_OF - START).days)
MONTHS: Array = (pd.date_range(AS_OF, periods=13, freq="MS") - START).days.to_numpy(float)
"""The edges of the twelve months after the log."""


@dataclass(frozen=True)
class Mode:
    """A Weibull failure mode with its own virtual age. Its own failure always renews it."""

    shape: float
    scale: float
    onset: float = 0.0
    """There is no hazard before this age."""
    kept_by_job: float = 0.0
    """The share of its age that a planned job leaves."""
    kept_by_other: float = 0.0
    """The share that the repair of another mode leaves."""


WEAR = Mode(2.5, 400)
"""At the usual prices its best interval is 210 days."""
FLAT = Mode(1, 600)


@dataclass(frozen=True)
class World:
    about: str
    modes: tuple[Mode, ...] = (WEAR,)
    today: float = 180.0
    """The days between planned jobs. Each slips by up to 10% either way."""
    assets: int = 100
    installed: tuple[float, float] = (5, 10)
    """Years before the log begins. The jobs and failures of those years are not in it."""
    calendar: bool = False
    """Today's jobs keep their dates, whatever fails."""
    slip: float = 0.0
    """If set, today's gaps are gamma with this coefficient of variation."""
    frailty: float = 0.0
    """The variance of a gamma factor on each asset's hazard."""
    lemons: float = 0.0
    """The share of assets whose life is a fifth of the others'."""
    usage: float = 0.0
    """The standard deviation of log usage. Age runs at that speed, and the register has it."""
    rework: float = 0.0
    """The share of repairs that fail again, after 3 days on average."""
    infant: float = 0.0
    """The share of jobs and repairs that plant a defect, which fails after 15 days on average."""
    storms: float = 0.0
    """How many come a year, on any date. Each fails 8% of the fleet on average."""
    season: float = 0.0
    """The amplitude of a winter factor on the hazard. For constant rates only."""
    trend: float = 0.0
    """The hazard's yearly growth with the calendar. For constant rates only."""
    unrecorded: float = 0.0
    """The share of the first two years' failures that the log lacks."""
    caught: float = 0.0
    """The share of the first mode's failures that today's crews avert, by a job 5 to 30 days ahead."""
    failures: tuple[float, float] = (0, inf)
    """Only replicates with this many failures in the log are kept."""
    planned_cost: float = 16500.0
    failure_cost: float = 73250.0
    jobs: str | None = None
    """`policy.jobs`, where the fleet's owner would know to state it."""
    findings: tuple[str, ...] = ()
    """What pmfit should report as present."""
    capture: float = 0.0
    """The share of the attainable saving that the advice should take."""

    @property
    def plain(self) -> bool:
        """Whether each asset is a Weibull renewal process, so that quadrature gives the truth."""
        extras = self.rework or self.infant or self.storms or self.trend or self.caught
        return len(self.modes) == 1 and not (extras or self.modes[0].onset or self.modes[0].kept_by_job)

    @property
    def lacks(self) -> list[str]:
        """The mechanisms that it certainly does not have."""
        mixed = self.frailty or self.lemons or self.usage or len(self.modes) > 1
        has = {
            "wear": any(mode.shape > 1 for mode in self.modes),
            "season": self.season,
            "trend": self.trend or self.unrecorded,
            "common_cause_days": self.storms,
            "unlike_assets": mixed,
            "repeat_failures": self.rework or self.infant or mixed,
            "induced_failures": self.infant,
        }
        return [name for name, there in has.items() if not there]


WORLDS = {
    "control": World("Weibull 2.5, jobs renew, today's interval about right", findings=("wear",)),
    "late": World("the same, today's interval too long", today=365, findings=("wear",), capture=0.85),
    "no_jobs": World("Weibull 2.5, repairs renew, no planned jobs today", today=inf, findings=("wear",), capture=0.9),
    "flat": World("a constant rate, so today's jobs are wasted", (FLAT,), capture=0.3),
    "young": World("the control, installed within 2 years before the log begins", installed=(0, 2), findings=("wear",)),
    "season": World("a constant rate, winter 3 times summer", (FLAT,), season=0.5, findings=("season",), capture=0.3),
    "calendar": World("Weibull 2.5, today's jobs on a fixed calendar", calendar=True, findings=("wear",), capture=0.3),
    "irregular": World(
        "Weibull 2.5, jobs at irregular ages",
        today=240,
        slip=0.7,
        jobs="calendar",
        findings=("wear", "irregular_jobs"),
        capture=0.85,
    ),
    "condition": World(
        "no calendar: crews catch 80% of wear ahead",
        (WEAR, Mode(1, 2000)),
        inf,
        caught=0.8,
        findings=("irregular_jobs",),
    ),
    "frailty_flat": World(
        "a constant rate, gamma frailty", (FLAT,), frailty=0.75, findings=("unlike_assets",), capture=0.3
    ),
    "frailty_wear": World(
        "Weibull 2.5, gamma frailty", today=365, frailty=1.0, findings=("wear", "unlike_assets"), capture=0.6
    ),
    "lemons": World(
        "Weibull 2.5, 5% of the assets have a fifth of the life", lemons=0.05, findings=("wear", "unlike_assets")
    ),
    "rework": World(
        "Weibull 2.5, 20% of repairs fail again within days", rework=0.2, findings=("wear", "repeat_failures")
    ),
    "rework_no_jobs": World(
        "the same, no planned jobs", today=inf, rework=0.2, findings=("wear", "repeat_failures"), capture=0.85
    ),
    "bathtub": World(
        "Weibull 2.5, 5% of jobs and repairs plant a defect", infant=0.05, findings=("wear", "induced_failures")
    ),
    "kijima": World(
        "a job takes back half the age", (replace(WEAR, kept_by_job=0.5),), 120, findings=("wear", "partial_service")
    ),
    "inspection": World(
        "the job renews nothing", (replace(WEAR, kept_by_job=1.0),), 90, findings=("partial_service",), capture=0.3
    ),
    "hidden": World(
        "jobs every 90 days hide wear that begins at 200", (Mode(2, 120, 200), Mode(1, 1000)), 90, capture=0.4
    ),
    "storms": World("Weibull 2.5, three storms a year on any date", storms=3, findings=("wear", "common_cause_days")),
    "trend": World(
        "no ageing, no jobs; the rate grows 20% a year", (FLAT,), inf, installed=(0, 3), trend=0.2, findings=("trend",)
    ),
    "step": World(
        "half of the first two years' failures unrecorded",
        today=365,
        unrecorded=0.5,
        findings=("wear", "trend"),
        capture=0.6,
    ),
    "usage": World(
        "Weibull 2.5 in operating hours, uneven use", usage=0.8, findings=("wear", "usage_clock"), capture=0.8
    ),
    "two_modes": World(
        "two wear modes; a job renews one, a repair only its own",
        (replace(WEAR, kept_by_other=1), Mode(2.5, 600, kept_by_job=1, kept_by_other=1)),
    ),
    "small": World("Weibull 2.5, 5 to 15 failures", assets=9, failures=(5, 15)),
}
