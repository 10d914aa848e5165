"""A synthetic fleet of trucks with very uneven use, whose only odometer readings are those on its work orders.

`python -m benchmarks.trucks` measures how well its truth comes back.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from pmfit.config import parse_project
from pmfit.fitting.fit import fit_history
from pmfit.fitting.fits import GroupFits
from pmfit.ingest.observation.observe import default_as_of, observe
from pmfit.ingest.read import read_log
from pmfit.runner import Runner

SHAPE, SCALE_KM, SCALE_DAYS = 2.5, 60_000.0, 300.0
START, DAYS = pd.Timestamp("2019-01-01"), 1826


def trucks(
    seed: int = 0, n_trucks: int = 150, follows: str = "meter", service_km: float = 70_000.0, winter: float = 0.0
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The work orders and the register. Trucks differ about tenfold in use, and each varies from month to month.

    A repair renews, as does a service every `service_km`. `winter` is the swing of the log hazard, highest at New Year.
    """
    rng, rows = np.random.default_rng(seed), []
    bought = rng.integers(0, 500, n_trucks)
    for truck, first in enumerate(bought):
        days = np.arange(first, DAYS + 1.0)
        daily = 170 * rng.lognormal(0, 0.7) * np.repeat(rng.gamma(8, 1 / 8, len(days)), 30)[: len(days) - 1]
        km, now = np.append(0.0, np.cumsum(daily)), float(first)
        while True:
            ahead = np.append(now, days[days > now])
            run = np.interp(ahead, days, km) - np.interp(now, days, km)
            wear = (run / SCALE_KM if follows == "meter" else (ahead - now) / SCALE_DAYS) ** SHAPE
            season = np.exp(winter * np.cos(2 * np.pi * ahead[1:] / 365.2425)) / np.i0(winter)
            fails = np.interp(rng.exponential(), np.append(0, np.cumsum(np.diff(wear) * season)), ahead)
            due = np.interp(service_km, run, ahead)
            if (now := min(fails, due)) >= DAYS:
                break
            rows.append((f"T{truck:03}", now, "Failure" if fails < due else "Service", np.interp(now, days, km)))
    orders = pd.DataFrame(rows, columns=["Truck", "Date", "Type", "Odometer (km)"]).round({"Odometer (km)": 0})
    orders["Date"] = (START + pd.to_timedelta(orders["Date"], "D")).dt.round("min")
    register = {"Truck": [f"T{n:03}" for n in range(n_trucks)], "Installed": START + pd.to_timedelta(bought, "D")}
    return orders.astype({"Odometer (km)": int}), pd.DataFrame(register)


def spoilt(orders: pd.DataFrame, share: float, seed: int = 0) -> pd.DataFrame:
    """With that share of the readings spoilt: a zero, a digit too many, a new meter, a roll-over, a second figure."""
    rng, orders, seconds = np.random.default_rng(seed), orders.copy(), []
    meter = "Odometer (km)"
    for count, row in enumerate(rng.choice(len(orders), round(share * len(orders)), replace=False)):
        value, onward = orders.loc[row, meter], (orders["Truck"] == orders["Truck"][row]) & (orders.index >= row)
        if count % 5 == 0:
            orders.loc[row, meter] = 0
        elif count % 5 == 1:
            orders.loc[row, meter] = 10 * value + rng.integers(10)
        elif count % 5 == 2:
            orders.loc[onward, meter] = (orders.loc[onward, meter] - value + rng.integers(5000)).clip(lower=0)
        elif count % 5 == 3:
            orders.loc[orders["Truck"] == orders["Truck"][row], meter] %= 100_000
        else:
            seconds.append(orders.loc[[row]].assign(**{meter: int(value * rng.uniform(0.5, 1.5))}))
    return pd.concat([orders, *seconds], ignore_index=True)


def _fit(orders: pd.DataFrame, register: pd.DataFrame, model: str = "weibull") -> GroupFits:
    with tempfile.TemporaryDirectory() as folder:
        orders.to_csv(Path(folder, "orders.csv"), index=False)
        register.to_csv(Path(folder, "register.csv"), index=False)
        sources = {"events": [{"path": "orders.csv"}], "assets": {"path": "register.csv"}}
        project = parse_project(sources | {"fit": {"models": [model], "harmonics": 1}}, Path(folder))
        log = read_log(project)
    return fit_history(observe(log, project, default_as_of(log, project)), project.fit, Runner())[0]


def main(n_fleets: int = 20) -> None:
    rows = []
    for seed in range(n_fleets):
        orders, register = trucks(seed)
        clean, dirty = _fit(orders, register), _fit(spoilt(orders, 0.02, seed), register)
        shape, scale = (clean.fits[0].parameters[name] for name in ("shape", "scale_meter"))
        seasonal = _fit(*trucks(seed, winter=0.8), "seasonal_weibull").fits[0]
        rows.append(
            {
                "shape / truth": shape.estimate / SHAPE,
                "scale_meter / truth": scale.estimate / SCALE_KM,
                "shape's bounds cover": shape.lower < SHAPE < shape.upper,
                "scale's bounds cover": scale.lower < SCALE_KM < scale.upper,
                "scale, 2% spoilt / clean": dirty.fits[0].parameters["scale_meter"].estimate / scale.estimate,
                "shape, 2% spoilt / clean": dirty.fits[0].parameters["shape"].estimate / shape.estimate,
                "season / truth": seasonal.values()["season_cos_1"] / 0.8,
                "meter found": clean.clock == dirty.clock == "meter",
                "calendar found": _fit(*trucks(seed, follows="calendar")).clock == "calendar",
            }
        )
    print(pd.DataFrame(rows).astype(float).agg(["mean", "min", "max"]).T.round(3))


if __name__ == "__main__":
    main()
