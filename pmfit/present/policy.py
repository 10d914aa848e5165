"""A policy in words, the same wherever it is shown. No interval (None, NaN or infinity) means no planned job."""

from pmfit.formatting import number, plain, schedule
from pmfit.present.rows import Row


def policy(days: float | None, meter: float | None = None, unit: str | None = None, monitored: bool = False) -> str:
    """Such as "every 90 days", "every 48,000 km" or "no planned job, monitored"."""
    if plain(meter) is not None:
        said = f"every {number(float(f'{meter:.3g}'))} {unit or 'on the meter'}"
    else:
        said = schedule(days)
    return said + ", monitored" * bool(monitored)


def advice(row: Row, unit: str | None = None) -> str:
    """A row of `recommendations`, such as "lengthen to every 135 days". `unit` is the group's meter's."""
    new = policy(row["interval_days"], row["interval_meter"], unit)
    job = "replacing" if row["planned_job"] == "replacement" else "servicing"
    said = {"keep": "keep", "stop": "stop the planned jobs", "start": f"start {job} {new}"}
    return said.get(row["action"], f"{row['action']} to {new}")
