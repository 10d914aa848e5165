"""What the decision stages look up for each group: overridden settings, criticality class, the fleet's ages."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from pmfit.config import Project
from pmfit.config.classes import CriticalityClass, classify
from pmfit.config.plan import Plan
from pmfit.errors import did_you_mean
from pmfit.formatting import listed
from pmfit.models.hazard import Array
from pmfit.notices import Notice
from pmfit.results import Tables

Settings = TypeVar("Settings")

AGE_SAMPLE = 32


def by_group(tables: Tables, name: str, *columns: str) -> pd.DataFrame:
    """Some columns of a table, indexed by group key. What is absent, a column or the table, is missing values."""
    return tables.get(name, pd.DataFrame()).reindex(columns=["group_key", *columns]).set_index("group_key")


def floats(column: pd.Series) -> Array:
    return pd.to_numeric(column).to_numpy(dtype=float, na_value=np.nan)


def layers(tables: Tables, section: Settings, overrides: Mapping[str, Settings]) -> dict[str, list[Settings]]:
    """The settings that apply to each group, the strongest first: its key's, its asset type's, the section's."""
    return {
        key: [*(overrides[name] for name in (key, kind) if isinstance(name, str) and name in overrides), section]
        for key, kind in by_group(tables, "groups", "asset_type")["asset_type"].items()
    }


def stated(settings: Sequence[object], name: str) -> float:
    """The first value stated for a key; NaN if none is."""
    return next((value for layer in settings if (value := getattr(layer, name)) is not None), np.nan)


def unmatched(tables: Tables, section: str, overrides: Mapping[str, object], topic: str) -> list[Notice]:
    """A warning for each name under `[SECTION.groups]` that is neither a group nor an asset type."""
    types = by_group(tables, "groups", "asset_type")["asset_type"]
    names = sorted({*types.index, *types.dropna()})
    return [
        Notice(
            "warning",
            topic,
            f"[{section}.groups.{name}] matches no group or asset type, so it is not used."
            + (did_you_mean(name, names) or f" There are: {listed(names)}."),
        )
        for name in overrides
        if name not in names
    ]


def current_intervals(project: Project, tables: Tables) -> pd.Series:
    """Today's interval of each group: the project file's, or else the log's. NaN where assets run to failure."""
    observed = by_group(tables, "groups", "observed_interval_days")["observed_interval_days"]
    settings = layers(tables, project.policy, project.policy.groups)
    days = np.array([stated(settings[key], "current_interval") for key in observed.index])
    days = np.where(np.isnan(days), floats(observed), days)
    return pd.Series(np.where(days > 0, days, np.nan), index=observed.index)


def group_classes(project: Project, tables: Tables) -> tuple[dict[str, CriticalityClass], list[Notice]]:
    """Each group's class: the one stated in `[plan]`, or else its most critical asset's. Others are absent."""
    plan = project.plan or Plan()
    classes = plan.criticality_classes()
    pairs = {
        (key, str(text))
        for name in ("groups", "asset_risk")
        if name in tables and "criticality" in tables[name]
        for key, text in tables[name][["group_key", "criticality"]].dropna().drop_duplicates().to_numpy()
    }
    meaning = classify({text for _, text in pairs}, classes)
    found: dict[str, CriticalityClass] = {}
    for key, text in pairs:
        if (each := meaning[text]) is not None and (key not in found or each.number < found[key].number):
            found[key] = each
    numbers = {key: stated(settings, "criticality") for key, settings in layers(tables, plan, plan.groups).items()}
    own = {key: classes[int(number)] for key, number in numbers.items() if not np.isnan(number)}
    read = {text for key, text in pairs if key not in own}
    notices = []
    if unknown := sorted(text for text in read if meaning[text] is None):
        message = (
            f"The register's criticality values {listed(unknown)} belong to no class, so no floor is checked for them. "
            f'Say which is which, such as labels = ["{unknown[0]}"] under [plan.classes.1] (the most critical), 2 or 3.'
        )
        notices.append(Notice("warning", "intervals", message))
    if len(unknown) < len(read) and not plan.classes:
        floors = ", ".join(f"{each.reliability_floor:g}" for each in classes.values())
        message = (
            f"Criticality 1, 2 and 3 are read as railway signalling classes, 1 the most critical, with reliability "
            f"floors of {floors} over {plan.mission_hours:g} h. [plan.classes] sets your own."
        )
        notices.append(Notice("assumption", "intervals", message))
    return found | own, notices


def fleet_ages(tables: Tables, keys: Sequence[str]) -> Array:
    """Evenly spaced quantiles of the ages of each group's assets in service: a row a quantile, a column a group.

    Where no age is known, the ages are spread evenly up to the oldest that the fit saw.
    """
    shares = (np.arange(AGE_SAMPLE)[:, None] + 0.5) / AGE_SAMPLE
    oldest = by_group(tables, "fits", "max_age_days")["max_age_days"]
    spread = shares * np.nan_to_num(floats(oldest[~oldest.index.duplicated()].reindex(keys)))
    assets = by_group(tables, "asset_risk", "age_days")
    group, age = pd.Index(keys).get_indexer(assets.index), floats(assets["age_days"])
    known = (group >= 0) & ~np.isnan(age)
    if not known.any():
        return spread
    group, age = group[known], age[known]
    counts = np.bincount(group, minlength=len(keys))
    places = np.cumsum(counts) - counts + (shares * counts).astype(int)
    return np.where(counts > 0, age[np.lexsort((age, group))].take(places, mode="clip"), spread)
