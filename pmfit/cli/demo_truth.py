"""The demo's fits beside the parameters from which its synthetic log was made."""

import math
from collections.abc import Iterator

from pmfit.demo.fleet import DeviceType, Example
from pmfit.formatting import number
from pmfit.present.blocks import Section, Table, bounds, digits
from pmfit.present.rows import Row, Tables, no_row, rows


def truth(example: Example, tables: Tables) -> Section:
    lines = [line for device in example.types for line in _lines(example, device, tables)]
    header = ["Group", "Parameter", "True", "Fitted", "95% bounds", "From"]
    return Section("truth", "The synthetic log's true parameters", [Table.of("Time is in days", header, lines)])


def _true_parameters(device: DeviceType) -> dict[str, float]:
    """The truth under the names of the simplest model that holds it."""
    wear = {"shape": device.shape, "scale": device.scale} if math.isfinite(device.scale) else {}
    season = {"peak_day_of_year": device.peak_day_of_year} if device.amplitude else {}
    if not wear:
        return {"shape": 1.0, **season} if season else {"rate": device.base_rate}
    others = {name: value for name in ("base_rate", "usage_rate", "amplitude") if (value := getattr(device, name))}
    return wear | others | season


def _lines(example: Example, device: DeviceType, tables: Tables) -> Iterator[list[str]]:
    """From the selected model or, where that lacks a true parameter, from the best of those that lack fewest."""

    def beside(name: str, true: float, fitted: Row, origin: str) -> list[str]:
        spread = bounds("lower", "upper", digits(3))(fitted)
        return [device.name, name, number(true, 3), number(fitted["estimate"], 3), spread, origin]

    def parameters(fit: Row) -> dict[str, Row]:
        return {row["parameter"]: row for row in rows(tables, "parameters", group_key=device.name, model=fit["model"])}

    true, fits = _true_parameters(device), rows(tables, "fits", by="bic", group_key=device.name)
    fit = min(fits, key=lambda fit: (len(true.keys() - parameters(fit).keys()), not fit["selected"]))
    fitted = parameters(fit)
    if "peak_from_day_of_year" in fitted:  # The peak's bounds take in New Year.
        first, last = (fitted[f"peak_{end}_day_of_year"]["estimate"] for end in ("from", "to"))
        fitted["peak_day_of_year"] |= {"lower": first, "upper": last}
    for name, value in true.items():
        yield beside(name, value, fitted.get(name, no_row()), fit["model"] + " (not selected)" * (not fit["selected"]))
    if example.roll_out:
        for row in rows(tables, "coefficients", group_key=device.name, origin="observed"):
            yield beside(row["coefficient"], getattr(example.roll_out, row["coefficient"]), row, "observed in the log")
