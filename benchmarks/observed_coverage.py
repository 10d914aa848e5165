"""How often the observed k1 to k4 cover a planted effect: `python -m benchmarks.observed_coverage [FLEETS]`.

The synthetic fleets run from 2020 to a year's end, with a roll-out on 1 April. Beside pmfit's k1 stands the plain ratio
of failure rates, which takes a summer's calm, or a fleet's ageing, for the roll-out's doing.
"""

import math
import sys
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from pmfit.days import SECONDS_PER_DAY, midnight
from pmfit.demo.fleet import DeviceType, RollOut, make_log, make_register
from pmfit.economics.coefficients import Coefficient
from pmfit.economics.exposure import Exposure
from pmfit.economics.observed import fall_in_failures, fall_in_mean
from pmfit.models.fit import Z_95

START = date(2020, 1, 1)
PLANTED = {"k1": 0.30, "k2": 0.20, "k3": 0.25, "k4": 0.10}


@dataclass(frozen=True)
class Trial:
    name: str
    device: DeviceType
    rollout: date | None
    end: date
    control: bool = False


def _seasonal(n_assets: int) -> DeviceType:
    return DeviceType("seasonal", n_assets, 1, 2.2, 500, 2e-3, 0.9, service_days=180)


TRIALS = (
    Trial("seasonal, before and after", _seasonal(200), date(2022, 4, 1), date(2023, 1, 1)),
    Trial("seasonal, one summer after", _seasonal(300), date(2022, 4, 1), date(2022, 11, 1)),
    Trial("seasonal, 20 assets", _seasonal(20), date(2022, 4, 1), date(2024, 1, 1)),
    Trial("ageing, never serviced", DeviceType("ageing", 1500, 1, 3.0, 7000), date(2022, 4, 1), date(2025, 1, 1)),
    Trial("pilot against control", _seasonal(100), None, date(2022, 1, 1), control=True),
    Trial("pilot and control, before and after", _seasonal(100), date(2022, 4, 1), date(2024, 1, 1), control=True),
)


def _days(times: pd.Series) -> pd.Series:
    return (times - pd.Timestamp(0)).dt.total_seconds() / SECONDS_PER_DAY


def _fleet(trial: Trial, pilot: bool, rng: np.random.Generator) -> pd.DataFrame:
    """A row for each stretch of time at risk, with the event that ends it."""
    register = make_register([trial.device], 1, START, rng)
    register["installed_at"] = np.datetime64(START) - rng.integers(730, 5480, len(register))
    effect = RollOut(trial.rollout or START, *PLANTED.values()) if pilot else None
    log = make_log([trial.device], register, START, trial.end, rng, effect)
    log = log.assign(end=_days(log["occurred_at"]), back=_days(log["restored_at"].fillna(log["occurred_at"])))
    assets = register[["asset_id"]]
    ends = (
        assets.assign(end=-np.inf, back=_days(register["installed_at"])),
        assets.assign(end=midnight(trial.end, "UTC")),
    )
    rows = pd.concat([*ends, log], ignore_index=True).sort_values(["asset_id", "end"])
    rows["origin"] = rows["back"].shift()
    rows["start"] = np.maximum(rows["origin"], midnight(START, "UTC"))
    return rows[rows["end"] > rows["start"]].assign(pilot=pilot, downtime_hours=(rows["back"] - rows["end"]) * 24)


def measure(trial: Trial, rng: np.random.Generator) -> dict[str, Coefficient]:
    rows = pd.concat([_fleet(trial, pilot, rng) for pilot in (True, False)[: 1 + trial.control]])
    start, end, origin = (rows[name].to_numpy(dtype=float) for name in ("start", "end", "origin"))
    failed, pilot = (rows["kind"] == "failure").to_numpy(), rows["pilot"].to_numpy()
    day = None if trial.rollout is None else midnight(trial.rollout, "UTC")
    found = {"k1": fall_in_failures(Exposure(start, end, failed.astype(float), origin, pilot), day)}
    for name, column in (("k2", "labour_hours"), ("k3", "downtime_hours"), ("k4", "material_cost")):
        after = None if day is None else end[failed] >= day
        found[name] = fall_in_mean(rows[column].to_numpy(dtype=float)[failed], pilot[failed], after, trial.control)
    treated = np.sum(pilot * np.maximum(end - np.maximum(start, day or -np.inf), 0))
    after_count = int(np.sum(failed & pilot & (end >= (day or -np.inf))))
    before_count = int(failed.sum()) - after_count
    ratio = after_count / treated / (before_count / (np.sum(end - start) - treated))
    width = math.exp(Z_95 * math.sqrt(1 / max(after_count, 1) + 1 / before_count))
    return found | {"plain k1": Coefficient(1 - ratio, 1 - ratio * width, 1 - ratio / width)}


def coverage(trial: Trial, fleets: int) -> dict[str, float]:
    rng = np.random.default_rng(list(trial.name.encode()))
    found = [measure(trial, rng) for _ in range(fleets)]
    row = {"k1 found": np.mean([not math.isnan(each["k1"].estimate) for each in found])}
    row["median k1"] = np.nanmedian([each["k1"].estimate for each in found])
    for name in found[0]:
        known = [each[name] for each in found if not math.isnan(each[name].estimate)]
        row[name] = np.mean([each.lower <= PLANTED[name[-2:]] <= each.upper for each in known])
    return {name: float(value) for name, value in row.items()}


def main() -> None:
    fleets = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    table = pd.DataFrame({trial.name: coverage(trial, fleets) for trial in TRIALS}).T
    print(f"Share of {fleets:,} fleets whose 95% bounds cover the planted k1..k4 = {list(PLANTED.values())}")
    print(table.round(3).to_string())
    print(f"Chance alone moves a share by up to {Z_95 * math.sqrt(0.95 * 0.05 / fleets):.3f}.")


if __name__ == "__main__":
    main()
