"""Plausible values of the modified Weibull's terms."""

import numpy as np

from pmfit.models.draws import Sample
from pmfit.models.hazard import Array
from pmfit.models.modified_weibull.hazard import LEAST_SHAPE, MOST_SHAPE
from pmfit.models.weibull.draws import draw_shape_and_scale, log_wear_noise, scale_for


def draw_terms(sample: Sample) -> dict[str, Array]:
    """The data fix the terms' sum far better than its split, so clipping keeps the sum."""
    if "base_rate" not in sample.free:
        return draw_shape_and_scale(sample)
    draws, estimates, n_failures, exposure = sample.normal(), sample.estimates, sample.n_failures, sample.exposure
    fitted = estimates["shape"]
    offset = np.log(estimates.get("wear_age", estimates["scale"])) - np.log(estimates["scale"]) + 1 / fitted
    bend = (fitted * estimates.get("wear_age_spread", 1 / fitted)) ** 2 - 1
    wear = np.maximum(estimates.get("wear_share", 1.0), 1e-12) * n_failures
    usage_exposure = exposure * estimates.get("mean_usage", 0.0)
    counts = np.array(
        [
            wear * (1 + log_wear_noise(sample, offset)),
            draws["base_rate"] * exposure,
            draws.get("usage_rate", np.zeros(sample.shape)) * usage_exposure,
        ]
    )
    total = n_failures * np.exp(np.clip(counts.sum(axis=0) / n_failures - 1, -1, 1))
    counts[0], counts[1:] = np.maximum(counts[0], np.minimum(wear, 1e-6)), np.maximum(counts[1:], 0.0)
    counts *= total / counts.sum(axis=0)
    shape = np.clip(draws.get("shape", fitted), np.minimum(LEAST_SHAPE, fitted), np.maximum(MOST_SHAPE, 2 * fitted))
    scale = scale_for(sample, shape, offset, bend, np.log(counts[0] / wear))
    terms = {"shape": shape, "scale": scale, "base_rate": counts[1] / exposure}
    if "usage_rate" in draws:
        unused = np.maximum(draws["usage_rate"], 0)
        terms["usage_rate"] = np.divide(counts[2], usage_exposure, out=unused, where=usage_exposure != 0)
    if "amplitude" in draws:
        # The swing in failures a day is what the data fix, whatever the base rate drawn.
        swing = estimates["amplitude"] * draws["base_rate"] + estimates["base_rate"] * sample.noise("amplitude")
        terms["amplitude"] = np.clip(swing / np.maximum(terms["base_rate"], 1e-12 / exposure), 0, 1)
    return draws | {name: values for name, values in terms.items() if name in sample.free}
