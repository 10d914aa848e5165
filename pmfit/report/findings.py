"""A run's results in plain words, for the terminal and the report."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from pmfit.formatting import chance, counted, money, number, percent, plain
from pmfit.models.fit import placeholders
from pmfit.models.hazard import DAYS_PER_YEAR
from pmfit.models.registry import make_hazard
from pmfit.notices import Notice
from pmfit.results import Result, Tables

Row = dict[str, Any]
"""A table's row. Whatever is missing, even the column, reads as None."""

_FEW_FAILURES = 20
_PER_TOPIC = 6
_DATA_TOPICS = {
    *("alert", "asset ids", "assets", "columns", "covariates", "dates", "event ids", "filters", "kinds", "life_table"),
    *("observation", "reading", "register", "rejects", "removals", "repair times", "repeats", "unknown ages"),
}


def rows(tables: Tables, name: str, most: int | None = None, **equal: object) -> list[Row]:
    """A table's rows, or those with given values; none where the table is absent."""
    if name not in tables or tables[name].empty:
        return []
    table = tables[name]
    for column, value in equal.items():
        table = table[table[column] == value]
    return [defaultdict(lambda: None, row) for row in plain(table.iloc[:most])]


def _by_group(tables: Tables, name: str, **equal: object) -> dict[str, Row]:
    found = {row["group_key"]: row for row in rows(tables, name, None, **equal)}
    return defaultdict(lambda: defaultdict(lambda: None), found)


@dataclass(frozen=True)
class Finding:
    """One group's rows of the result tables, and what they say."""

    group: Row
    fit: Row
    """The selected fit; empty where there is none."""
    parameters: dict[str, Row]
    interval: Row
    plan: Row
    diagnostics: Row
    season_tried: bool
    """Whether a seasonal model could be fitted, so that its not being selected says something."""

    @property
    def key(self) -> str:
        return str(self.group["group_key"])

    @property
    def values(self) -> dict[str, float]:
        return {name: row["estimate"] for name, row in self.parameters.items() if row["role"] != "derived"}

    @property
    def shown_parameters(self) -> dict[str, Row]:
        hidden = placeholders({name: row["estimate"] for name, row in self.parameters.items()})
        return {name: row for name, row in self.parameters.items() if name not in hidden}

    @property
    def trusted_age(self) -> float:
        """The oldest age at which enough assets were seen."""
        return self.fit["well_observed_age_days"] or self.fit["max_age_days"] or 0.0

    @property
    def too_few_failures(self) -> bool:
        """Whether a constant rate was selected for want of evidence rather than because of it."""
        return bool(self.fit["model"] == "exponential" and self.fit["n_failures"] < _FEW_FAILURES)

    @property
    def ageing(self) -> str:
        model = self.fit["model"]
        if model is None:
            return "cannot be fitted" if self.group["n_failures"] else "no failures"
        if self.group["is_fleet"]:
            return "ages unknown"
        if model == "exponential":
            return "too few failures to tell" if self.too_few_failures else "no ageing seen"
        shape = self.parameters.get("shape")
        if shape is None or model == "loglogistic":
            hazard, oldest = make_hazard(model, self.values), self.fit["max_age_days"]
            return "wears out" if hazard.hazard(oldest) > hazard.hazard(oldest / 10) else "risk falls with age"
        if "shape" not in self.shown_parameters or (shape["role"] == "fixed" and shape["estimate"] == 1):
            return "no ageing seen"
        low, high = (shape["estimate"],) * 2 if shape["role"] == "fixed" else (shape["lower"], shape["upper"])
        verdict = "wears out" if (low or 0) > 1 else "risk falls with age" if (high or 1) < 1 else "no clear ageing"
        return f"{verdict} (shape {shape['estimate']:.3g})"

    @property
    def season(self) -> str:
        peak = self.parameters.get("peak_day_of_year")
        if peak is None or peak["estimate"] is None:
            return "none seen" if self.season_tried else "-"
        return f"peak in {date(2001, 1, 1) + timedelta(days=(peak['estimate'] - 1) % 365):%B}"

    @property
    def failures(self) -> str:
        """The count, and how many of them were at a known age where that is fewer."""
        logged, fitted = self.group["n_failures"], self.fit["n_failures"]
        return number(logged) + ("" if fitted in (None, logged) else f" ({number(fitted)} fitted)")

    @property
    def today(self) -> str:
        decided = self.interval["policy"] is not None
        days = self.interval["current_interval_days"] if decided else self.group["observed_interval_days"]
        return f"every {duration(days)}" if days else "no schedule"

    @property
    def advice(self) -> str:
        """The least-cost policy, with its bounds."""
        row = self.interval
        if row["policy"] != "interval":
            return "run to failure" if row["policy"] else "-"
        job, days = "replace" if row["planned_job"] == "replacement" else "service", row["interval_days"]
        if row["lower_days"] is None:
            return f"{job} every {duration(days)}"
        size = time_unit(days)[0]
        upper = "never" if row["upper_days"] is None else number(row["upper_days"] / size, 2)
        return f"{job} every {duration(days)} ({number(row['lower_days'] / size, 2)} to {upper})"

    @property
    def planned(self) -> str:
        """The constrained plan's policy."""
        if self.plan["policy"] is None:
            return "-"
        policy = f"every {duration(self.plan['interval_days'])}" if self.plan["interval_days"] else "run to failure"
        return policy + (", monitored" if self.plan["monitored"] else "")

    def cautions(self, policy: Row) -> list[str]:
        """What to mind about a policy of this group, given as its row of `intervals` or of `plan`."""
        applies = {
            "breaks its class's reliability floor": policy["meets_floor"] is False,
            "a constraint cannot be met": policy["meets_constraints"] is False,
            "beyond the ages observed": policy["extrapolated"],
            "the model fits poorly": self.diagnostics["poor_fit"],
            "borrows from similar groups": self.fit["method"] == "pooled",
        }
        return [caution for caution, holds in applies.items() if holds]


def time_unit(days: float) -> tuple[float, str]:
    """The unit that suits a span, with its length in days."""
    return (DAYS_PER_YEAR, "years") if days > 5 * DAYS_PER_YEAR else (1.0, "d")


def duration(days: float) -> str:
    size, unit = time_unit(days)
    return f"{number(days / size, 2)} {unit}"


def findings(tables: Tables) -> list[Finding]:
    """Every group, those with most to save first, then those with most failures."""
    fits, diagnostics = (_by_group(tables, name, selected=True) for name in ("fits", "diagnostics"))
    intervals, plan = _by_group(tables, "intervals"), _by_group(tables, "plan")
    parameters: dict[tuple[str, str], dict[str, Row]] = defaultdict(dict)
    tried = set()
    if fits:
        tried = set(tables["parameters"].query("parameter == 'peak_day_of_year'")["group_key"])
        chosen = tables["fits"].loc[tables["fits"]["selected"].astype(bool), ["group_key", "model"]]
        for row in rows({"chosen": tables["parameters"].merge(chosen)}, "chosen"):
            parameters[row["group_key"], row["model"]][row["parameter"]] = row
    found = []
    for group in rows(tables, "groups"):
        key = group["group_key"]
        fit = fits[key]
        of_group = parameters[key, fit["model"]], intervals[key], plan[key], diagnostics[key]
        found.append(Finding(group, fit, *of_group, season_tried=key in tried))
    return sorted(found, key=lambda one: (-(one.interval["saving_per_year"] or 0), -(one.group["n_failures"] or 0)))


def row_account(result: Result) -> str:
    counts = result.run.rows
    return (
        f"{counted(counts.read, 'event row')} read: {counts.used:,} used, {counts.merged:,} merged, "
        f"{counts.filtered:,} filtered, {counts.rejected:,} rejected."
    )


def worth(scenario: Row, currency: str) -> str:
    """A scenario's NPV and how sure it is, in a sentence or two."""
    text = f"NPV {money(scenario['npv'], currency)} over {scenario['horizon_years']} years"
    text += f" at {percent(scenario['discount_rate'], 1)}"
    if scenario["npv_lower"] is not None:
        text += f" (95% bounds {money(scenario['npv_lower'])} to {money(scenario['npv_upper'])})"
    if scenario["probability_positive"] is not None:
        text += f"; the chance that it pays is {chance(scenario['probability_positive'])}"
    return text + "."


def split_warnings(notices: Iterable[Notice]) -> tuple[list[str], list[str]]:
    """The warnings about the data, and those about the advice, with only the first few of a topic."""
    topics: dict[str, list[Notice]] = defaultdict(list)
    for notice in notices:
        if notice.level == "warning":
            topics[notice.topic].append(notice)
    of_data: list[str] = []
    of_advice: list[str] = []
    for topic, alike in topics.items():
        lines = of_data if topic in _DATA_TOPICS else of_advice
        lines += [f"{one.group_key}: {one.message}" if one.group_key else one.message for one in alike[:_PER_TOPIC]]
        if len(alike) > _PER_TOPIC:
            lines.append(f"The latest_notices view has {len(alike) - _PER_TOPIC:,} more like these.")
    return of_data, of_advice
