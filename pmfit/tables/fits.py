"""`Fits` as tables, and back."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pmfit.fitting.fits import Fits, GroupFits
from pmfit.fitting.meters.mending import MENDED
from pmfit.fitting.modes import ModeFit
from pmfit.models.fit import Estimate, Fit
from pmfit.models.fitters.kijima import PartialRepair
from pmfit.models.hazard import Array
from pmfit.results import Tables

_OF_FIT = (
    *("group_key", "model", "status", "reason", "selected", "method", "n_failures", "exposure_days"),
    *("log_likelihood", "aic", "bic"),
)
_OF_GROUP: dict[str, Any] = {
    "repair": "renew",
    "repair_reason": None,
    "unknown_age_days": math.nan,
    "max_age_days": math.nan,
    "fingerprint": None,
    "refitted": True,
    "well_observed_age_days": math.nan,
    "repair_lead": math.nan,
    "clock": "calendar",
    "clock_reason": None,
    "meter_unit": None,
    "meter_per_day": math.nan,
}
"""The fields of `GroupFits` that are repeated on each of its rows, with what a missing value means."""
_PARAMETERS = ("group_key", "model", "parameter", "role", "estimate", "lower", "upper", "position", "placeholder")
_COVARIANCES = ("group_key", "model", "parameter", "other_parameter", "covariance")


def fits_tables(fits: Fits) -> dict[str, pd.DataFrame]:
    rows: list[tuple[Any, ...]] = []
    parameters: list[tuple[Any, ...]] = []
    covariances: list[tuple[Any, ...]] = []
    for group in fits:
        shared = [getattr(group, name) for name in _OF_GROUP]
        for fit in group.fits:
            key = group.group_key, fit.model
            selected = group.selected is not None and fit.model == group.selected.model
            numbers = round(fit.n_failures), fit.exposure, fit.log_likelihood, fit.aic, fit.bic
            rows.append((*key, fit.status, fit.reason, selected, fit.method, *numbers, *shared))
            parameters.extend(
                (*key, name, value.role, value.estimate, value.lower, value.upper, place, value.placeholder)
                for place, (name, value) in enumerate(fit.parameters.items(), 1)
            )
            if fit.covariance is not None:
                free, matrix = _estimated(fit.parameters), fit.covariance.tolist()
                covariances.extend(
                    (*key, name, free[column], matrix[row][column])
                    for row, name in enumerate(free)
                    for column in range(row, len(free))
                )
    asked_for = {
        "failure_modes": list(map(_mode_row, fits.modes)),
        "partial_repair": [_repair_row(*pair) for pair in fits.partial_repairs.items()],
    }
    tables = {name: pd.DataFrame(some) for name, some in asked_for.items() if some}
    if fits.meters is not None and len(faults := fits.meters.faults):
        columns = {"asset_id": str, "source": str, "row_number": int, "reading": float, "fault": str}
        faults = faults.rename(columns={"value": "reading"})[list(columns)].astype(columns).reset_index(drop=True)
        tables["meter_faults"] = faults.assign(mended=faults["fault"].isin(MENDED))
    return tables | {
        "fits": pd.DataFrame(rows, columns=[*_OF_FIT, *_OF_GROUP]),
        "parameters": pd.DataFrame(parameters, columns=_PARAMETERS),
        "covariances": pd.DataFrame(covariances, columns=_COVARIANCES),
    }


def _mode_row(mode: ModeFit) -> dict[str, Any]:
    fit = mode.fit
    shape, scale = (fit.parameters.get(name, Estimate(math.nan)) for name in ("shape", "scale"))
    return {
        "group_key": mode.group_key,
        "failure_mode": mode.mode,
        "status": fit.status,
        "reason": fit.reason,
        "n_failures": round(fit.n_failures),
        "share": mode.share,
        "incidence": mode.incidence,
        **_bounded("shape", shape),
        **_bounded("scale", scale, "_days"),
        "log_likelihood": fit.log_likelihood,
    }


def _repair_row(key: str, found: PartialRepair) -> dict[str, Any]:
    values = found.weibull.values() if found.weibull else {}
    return {
        "group_key": key,
        "status": found.status,
        "reason": found.reason,
        "n_failures": round(found.n_failures),
        **_bounded("age_kept", found.age_kept),
        "shape": values.get("shape", math.nan),
        "scale_days": values.get("scale", math.nan),
        "log_likelihood": found.weibull.log_likelihood if found.weibull else math.nan,
        "renew_log_likelihood": found.renew_log_likelihood,
        "minimal_log_likelihood": found.minimal_log_likelihood,
    }


def _bounded(name: str, value: Estimate, unit: str = "") -> dict[str, float]:
    return {name + unit: value.estimate, f"{name}_lower{unit}": value.lower, f"{name}_upper{unit}": value.upper}


def read_fits(tables: Tables) -> Fits:
    """In the order of the table `groups`, where there is one."""
    parameters: dict[tuple[str, str], dict[str, Estimate]] = defaultdict(dict)
    nan = math.nan
    values = {"estimate": nan, "lower": nan, "upper": nan, "role": None, "placeholder": False}
    found = _rows(tables, "parameters", position=0, group_key=None, model=None, parameter=None, **values)
    for _, key, model, name, *value in sorted(found, key=lambda row: row[0]):
        parameters[key, model][name] = Estimate(*value)
    covariances = defaultdict(list)
    for key, model, *entry in _rows(tables, "covariances", **dict.fromkeys(_COVARIANCES, nan)):
        covariances[key, model].append(entry)

    fits: dict[str, list[Fit]] = defaultdict(list)
    selected: dict[str, Fit] = {}
    values = {"status": None, "n_failures": nan, "exposure_days": nan, "log_likelihood": nan}
    found = _rows(tables, "fits", group_key=None, model=None, selected=False, method="mle", reason=None, **values)
    for key, model, chosen, method, reason, status, count, exposure, height in found:
        estimates = parameters.get((key, model), {})
        covariance = _matrix(covariances.get((key, model)), estimates)
        fits[key].append(Fit(model, status, float(count), exposure, height, estimates, covariance, method, reason))
        if chosen:
            selected[key] = fits[key][-1]
    shared = {key: row for key, *row in _rows(tables, "fits", group_key=None, **_OF_GROUP)}
    groups = []
    for key in dict.fromkeys([*(key for (key,) in _rows(tables, "groups", group_key=None)), *shared]):
        of_group = dict(zip(_OF_GROUP, shared.get(key, _OF_GROUP.values()), strict=True))
        groups.append(GroupFits(key, tuple(fits[key]), selected.get(key), **of_group))
    return Fits(tuple(groups))


def _rows(tables: Tables, table: str, /, **missing: Any) -> list[tuple[Any, ...]]:
    """Some columns as rows of plain values. Each is named with what stands for a missing value."""
    if (frame := tables.get(table)) is None:
        return []
    columns = [
        frame[name].to_numpy(dtype=object, na_value=blank).tolist() if name in frame else [blank] * len(frame)
        for name, blank in missing.items()
    ]
    return list(zip(*columns, strict=True))


def _estimated(parameters: Mapping[str, Estimate]) -> list[str]:
    return [name for name, value in parameters.items() if value.role == "estimated"]


def _matrix(entries: Sequence[Sequence[Any]] | None, parameters: Mapping[str, Estimate]) -> Array | None:
    if not entries:
        return None
    place = {name: index for index, name in enumerate(_estimated(parameters))}
    matrix = np.zeros((len(place), len(place)))
    for one, other, value in entries:
        matrix[place[one], place[other]] = matrix[place[other], place[one]] = value
    return matrix
