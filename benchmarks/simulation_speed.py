"""2,000 one-year runs of a 49-device section, with every effect on: `python -m benchmarks.simulation_speed`.

The peer is a plain event loop over a heap, one run at a time. It is given the easiest case, today's calendar with no
crews, spares or other effects, and so also checks the mean count of failures.
"""

import heapq
import math
import random
import time

import numpy as np

from pmfit.demo.railway import TYPES
from pmfit.models.hazard import DAYS_PER_YEAR
from pmfit.models.modified_weibull import ModifiedWeibull
from pmfit.policy.simulation.engine import simulate
from pmfit.policy.simulation.model import Effects, Site, Strategy

RUNS = 2000
TARGET_SECONDS = 10.0
WARM_UP_DAYS = 720.0
EFFECTS = Effects(1, 2.5, night_slowdown=1.3, bad_weather_share=0.15, bad_weather_slowdown=1.4, faulty_job_share=0.01)
ONES = np.ones(len(TYPES))


def section(hours: float, spare_share: float) -> Site:
    return Site(
        hazards=[ModifiedWeibull(each.shape, min(each.scale, 1e12), each.base_rate) for each in TYPES],
        renews=ONES > 0,
        n_assets=np.array([each.per_site for each in TYPES]),
        priority=np.array([each.criticality for each in TYPES]),
        repair_hours=hours * ONES,
        service_hours=hours * ONES,
        ages=np.zeros((1, len(TYPES))),
        never_renewed=ONES < 0,
        lead_time_days=30 * ONES,
        spare_share=spare_share * ONES,
    )


def strategy(interval: float, share: float = 0.0, visits: float = math.nan) -> Strategy:
    return Strategy(interval * ONES, share * ONES, visits * ONES, 5 * ONES, 0.07 * ONES)


def plain_run(rng: random.Random) -> int:
    devices = [each for each in TYPES for _ in range(each.per_site)]

    def following(now: float, place: int) -> tuple[float, int, bool]:
        device = devices[place]
        shock = rng.expovariate(device.base_rate) if device.base_rate else math.inf
        life = min(rng.weibullvariate(device.scale, device.shape), shock)
        return now + min(life, 90.0), place, life < 90.0

    events, failures = sorted(following(-WARM_UP_DAYS - 90 * rng.random(), place) for place in range(len(devices))), 0
    while events[0][0] < DAYS_PER_YEAR:
        now, place, failed = events[0]
        failures += failed and now >= 0
        heapq.heapreplace(events, following(now, place))
    return failures


def main() -> None:
    strategies = {
        "run_to_failure": strategy(math.inf),
        "today": strategy(90),
        "optimised": strategy(140, visits=70),
        "monitored": strategy(210, 0.7, 70),
    }
    seconds = {}
    for name, each in strategies.items():
        began = time.process_time()
        simulate(section(1.5, 1.0), each, EFFECTS, RUNS, DAYS_PER_YEAR)
        seconds[name] = time.process_time() - began
        print(f"{name:15} {seconds[name]:.2f} s of CPU (target {TARGET_SECONDS:g})")
    began, rng = time.process_time(), random.Random(0)
    plain = np.array([plain_run(rng) for _ in range(RUNS)])
    peer = time.process_time() - began
    print(f"plain event loop, no effects: {peer:.2f} s, {peer / seconds['today']:.1f} times `today` with all effects")
    ours = simulate(section(0.0, 0.0), strategy(90), Effects(), RUNS, DAYS_PER_YEAR).failures.sum(axis=1)
    margin = 1.96 * math.sqrt((ours.var() + plain.var()) / RUNS)
    print(
        f"failures a year with no effects: {ours.mean():.2f} against {plain.mean():.2f} (within chance: {margin:.2f})"
    )


if __name__ == "__main__":
    main()
