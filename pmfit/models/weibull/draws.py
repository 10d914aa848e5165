"""Plausible shapes and scales, drawn so that the failures they expect stay near those seen."""

import numpy as np

from pmfit.models.draws import Sample
from pmfit.models.hazard import LARGEST_LOG, Array


def draw_shape_and_scale(sample: Sample) -> dict[str, Array]:
    draws = sample.normal()
    if "shape" in draws and "scale" in draws:
        shape, scale = sample.free.index("shape"), sample.free.index("scale")
        varies = sample.covariance[shape, shape] > 0
        variance = np.where(varies, sample.covariance[shape, shape], 1.0)
        offset = sample.covariance[shape, scale] / variance
        bend = 1 / (np.maximum(sample.n_failures, 1) * variance) - 1
        curved = scale_for(sample, draws["shape"], offset, bend, log_wear_noise(sample, offset))
        draws["scale"] = np.where(varies, curved, draws["scale"])
    return draws


def log_wear_noise(sample: Sample, offset: Array) -> Array:
    """The noise in `log (age / scale)^shape` at the age `scale * exp(offset)`."""
    return sample.estimates["shape"] * (offset * sample.noise("shape") - sample.noise("scale"))


def scale_for(sample: Sample, shape: Array, offset: Array, bend: Array, log_change: Array) -> Array:
    """The scale at which, with the drawn shape, the failures expected of wear have changed by a given factor.

    That number is what the data fix. The scale may lie far beyond the ages observed, where shape and scale vary
    along a curve, so that drawing them as jointly normal would give risks that the data rule out. To first order
    the number follows the cumulative hazard at the age `scale * exp(offset)`. `bend` is the second order: -1 if
    all were seen over a narrow band of ages, 0 if from new to one age, and more if to various ages.
    """
    ratio = shape / sample.estimates["shape"]
    # Exact for a narrow band, and for exit ages spread as a power of the age.
    stretch = np.sqrt(bend.clip(0, 1)) * (ratio - 1)
    curve = np.where(bend < 0, np.maximum(bend, -1) * (ratio - 1 - np.log(ratio)), stretch - np.log1p(stretch))
    log_wear = sample.estimates["shape"] * offset + log_change - curve
    return np.exp(np.clip(np.log(sample.estimates["scale"]) + offset - log_wear / shape, -LARGEST_LOG, LARGEST_LOG))
