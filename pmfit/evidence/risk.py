"""Each asset's risk under its group's selected model."""

import numpy as np
import pandas as pd

from pmfit.evidence.assets import HORIZON_DAYS, AssetRisk
from pmfit.evidence.fleet import in_service
from pmfit.evidence.remaining_life import asset_outlook
from pmfit.fitting.fits import Fits
from pmfit.history import History


def assess_assets(history: History, fits: Fits) -> AssetRisk:
    """An asset of unknown age has a risk only under a model in which age does not matter."""
    assert fits.assets is not None
    risks = np.full((len(HORIZON_DAYS) + 1, len(history.assets)), np.nan)
    for log, fit in zip(fits.logs if history.has_asset_ids else (), fits.selected, strict=False):
        if fit is not None:
            assets = in_service(history, fits, log)
            ages = np.zeros_like(assets.ages) if fit.spec.constant else assets.ages
            known = ~np.isnan(ages)
            covariates = {name: values[known] for name, values in assets.covariates.items()}
            risks[:, assets.rows[known]] = asset_outlook(fit.hazard(), ages[known], history.end_day, covariates)
    rows = np.flatnonzero(history.state.in_service & history.has_asset_ids)
    register = history.assets.reindex(columns=["group", "asset_id", "site", "criticality", "usage"]).iloc[rows]
    return AssetRisk(
        group=register["group"].to_numpy(),
        asset_id=pd.Index(register["asset_id"]),
        site=pd.Categorical(register["site"]),
        criticality=pd.Categorical(register["criticality"]),
        age_days=fits.assets.age_days[rows],
        days_since_planned=np.maximum(history.end_day - history.state.last_planned_day[rows], 0.0),
        probability=risks[:-1, rows],
        remaining_life_days=risks[-1, rows],
        usage=register["usage"].to_numpy(dtype=float, na_value=np.nan),
        pace=fits.assets.pace[rows],
        reading=fits.assets.reading[rows],
        meter_per_day=fits.assets.meter_per_day[rows],
    )
