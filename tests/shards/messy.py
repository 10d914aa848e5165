"""A synthetic export with every fault whose handling looks beyond one asset's rows."""

import numpy as np
import pandas as pd

from pmfit.config import parse_project

START, DAYS = pd.Timestamp("2020-01-01"), 900
TYPES, SITES = ("pump", "valve", "fan", "motor"), ("North", "South", "East")
_COLUMNS = {
    "asset_id": "Asset",
    "occurred_at": "Start",
    "restored_at": "End",
    "recorded_at": "Changed",
    "kind": "Work",
    "event_id": "Order",
    "failure_mode": "Cause",
    "material_cost": "Cost",
    "meter": "Hours run",
    "work_status": "Status",
    "alarm": "Code",
}
_OF_ASSETS = {"asset_type": "Type", "site": "Site", "installed_at": "Installed", "size": "Length"}


def _stamp(days):
    return (START + pd.to_timedelta(np.round(np.asarray(days) * 1440), "min")).strftime("%d.%m.%Y %H:%M")


def _some(rng, frame, count):
    return rng.choice(frame.index, count, replace=False)


def _register(rng, count):
    assets = pd.DataFrame({"Asset": [f"A{number:03d}" for number in rng.permutation(count)]})
    assets["Type"], assets["Site"] = rng.choice(TYPES, count, p=[0.4, 0.3, 0.28, 0.02]), rng.choice(SITES, count)
    assets["Installed"] = _stamp(-rng.integers(5, 3000, count)).str[:10]
    assets["Length"] = [f"{length:.1f}".replace(".", ",") for length in rng.uniform(1, 90, count)]
    rows = _some(rng, assets, 9)
    assets.loc[rows, "Type"] = assets.loc[rows, "Type"].str.upper()
    assets.loc[_some(rng, assets, 1), "Length"] = "long"
    return assets


def _events(rng, assets):
    rows = []
    for asset, use in zip(assets["Asset"], rng.uniform(8, 16, len(assets)), strict=True):
        day = rng.uniform(-60, 0)
        while (day := day + 1 + min(life := 130 * rng.weibull(2.2), due := rng.uniform(80, 120))) < DAYS:
            rows.append((asset, day, "repair" if life < due else "PM", round(use * (day + 100))))
            if life < due and rng.random() < 0.6:
                rows.append((asset, day - rng.uniform(0.5, 3), "alarm", ""))
    events = pd.DataFrame(rows, columns=["Asset", "day", "Work", "Hours run"]).sort_values("day", ignore_index=True)
    count, day = len(events), events["day"]
    events = events.assign(Start=_stamp(day), End=_stamp(day + 0.2), Changed=_stamp(day + rng.exponential(1, count)))
    events["Order"], events["Status"] = [f"WO{number}" for number in range(count)], "closed"
    events["Cause"] = rng.choice(["Leak", "Wear", "leak", "Jam"], count, p=[0.4, 0.3, 0.1, 0.2])
    events["Cost"] = [f"{cost:.2f} €".replace(".", ",") for cost in rng.uniform(10, 900, count)]
    events["Code"] = np.where(events["Work"] == "alarm", rng.choice(["HOT", "hot", "LOW"], count), "")
    for column, value, how_many in [
        *[("Start", "soon", 3), ("Start", "", 2), ("Asset", "B7", 3), ("Asset", "", 2), ("Work", "other", 4)],
        *[("Status", "cancelled", 6), ("Status", "open", 6), ("Cost", "-5,00 €", 2), ("Cost", "1.234 €", 2)],
        *[("Cost", "3,50 $", 1), ("End", "30.12.1899", 3), ("Start", "01.01.2077 10:00", 1), ("Order", "", 30)],
    ]:
        events.loc[_some(rng, events, how_many), column] = value
    rows = _some(rng, events, 12)
    events.loc[rows, "Asset"] = events.loc[rows, "Asset"].str.lower()
    events.loc[events.index[-25::6], "End"] = ""
    events.loc[events.index[events["Work"] == "repair"][40], "End"] = _stamp([DAYS - 20])[0]
    return events


def messy_project(folder, seed=0, register=True, count=160, **settings):
    """Two exports that overlap, and a day's file whose dates do not tell the month. Some orders were corrected."""
    rng = np.random.default_rng(seed)
    assets = _register(rng, count)
    events = _events(rng, assets)
    corrected = events.loc[_some(rng, events, 20)].assign(Changed=_stamp([DAYS - 10])[0])
    corrected = corrected.assign(Asset=rng.choice(assets["Asset"], 20), Status=rng.choice(["closed", "cancelled"], 20))
    stray = events[events["Work"] == "repair"][:1].assign(Start=_stamp([DAYS + 200]), End="", Changed="", Order="WOX")
    daily = events["Start"].str.startswith("06.06.2022") | events["Start"].str.startswith("07.06.2022")
    early, late = events[events["day"] < 500], events[(events["day"] > 470) & ~daily]
    files = [pd.concat([early, early[50:55]]), pd.concat([late, corrected, stray]), events[daily]]
    for number, rows in enumerate(files):
        rows = rows.drop(columns="day") if register else rows.drop(columns="day").merge(assets, "left", "Asset")
        text = rows.to_csv(sep=";", index=False)
        (folder / f"log{number}.csv").write_text(text + "a;line;cut short\n\nTotal;;\n" * (number < 2))
    pd.concat([assets, assets[:2].assign(Site="West")]).to_csv(folder / "assets.csv", sep=";", index=False)
    source = {
        "path": str(folder / "log*.csv"),
        "columns": _COLUMNS | ({} if register else _OF_ASSETS),
        "drop": {"Cause": ["Jam?", "Sabotage"]},
    }
    sources = {"assets": {"path": str(folder / "assets.csv"), "columns": {"asset_id": "Asset", **_OF_ASSETS}}}
    basics = {"store": str(folder / "store" / "fleet.duckdb"), "timezone": "Europe/Kyiv", "events": [source]}
    fit = {"fit": {"group_by": ["asset_type", "site"], "models": ["exponential", "weibull"], "by_mode": True}}
    return parse_project(basics | fit | (sources if register else {}) | settings)
