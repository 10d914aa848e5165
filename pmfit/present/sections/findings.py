"""How the groups fail. Each finding's sentence comes ready from the table `findings`."""

from collections.abc import Callable, Iterator, Sequence

from pmfit.formatting import duration, listed, number, percent
from pmfit.models.hazard import DAYS_PER_YEAR
from pmfit.present.blocks import Cell, Points, Table, words
from pmfit.present.digest import Digest, Group
from pmfit.present.rows import Row, rows
from pmfit.present.sections.advice import by_group, short_name, subject

_NAMES = {"common_cause_days": "common-cause days", "usage_clock": "wear by use"}


def name_of(finding: str) -> str:
    return _NAMES.get(finding) or words(finding)


def _count(value: float | None, digits: int = 4) -> Cell:
    return Cell(number(value, digits), value)


def _rate(group: Group) -> Cell:
    days = group.row["at_risk_days"]
    return _count(group.row["n_failures"] / days * DAYS_PER_YEAR if days else None, 2)


def failure_columns(digest: Digest) -> dict[str, Callable[[Group], str | Cell]]:
    def found(group: Group) -> str:
        if not group.row["n_failures"]:
            return "no failures"
        return ", ".join(name_of(row["finding"]) for row in group.found) or ("nothing clear" if group.findings else "-")

    whole_fleets = all(group.row["is_fleet"] for group in digest.groups)
    return {
        "Assets": lambda group: _count(None if group.row["is_fleet"] else group.row["n_assets"]),
        "Failures": lambda group: _count(group.row["n_failures"]),
        "A year" if whole_fleets else "Per asset-year": _rate,
        "Found": found,
    }


def how_they_fail(digest: Digest, groups: Sequence[Group], caption: str = "How they fail") -> Table | None:
    scheduled = any(group.row["observed_interval_days"] or group.recommendation["interval_days"] for group in groups)
    today = {"Planned jobs": lambda group: group.today} if scheduled else {}
    return by_group(caption, groups, {"Group": short_name, **today, **failure_columns(digest)})


def leading_findings(digest: Digest) -> list[str]:
    """A sentence for each mechanism, of the group where it brings most cost, or failures; the heaviest first."""
    found = [(group, row) for group in digest.groups for row in group.found]
    alike: dict[str, list[tuple[Group, Row]]] = {}
    for group, row in sorted(found, key=lambda pair: _burden(pair[1]), reverse=True):
        alike.setdefault(row["finding"], []).append((group, row))
    said = []
    for (group, row), *others in alike.values():
        likewise = f" (likewise {listed([short_name(other) for other, _ in others], 2)})" if others else ""
        said.append(f"{subject(group)}{likewise}: {row['message']}" if len(digest.groups) > 1 else row["message"])
    return [*said[:1], *_alarms(digest), *said[1:]]


def _burden(finding: Row) -> tuple[float, float]:
    return finding["cost_per_year"] or 0, finding["failures_per_year"] or 0


def _alarms(digest: Digest) -> Iterator[str]:
    if credited := rows(digest.tables, "alarms", by="-n_detected", status="credited"):
        best, others = credited[0], list(dict.fromkeys(row["group_key"] for row in credited))[1:]
        likewise = f" Alarms also foretell those of {listed(others, 3)}." if others else ""
        yield (
            f"The alarm {best['alarm']} foretells {percent(best['detection_share'])} of the failures of "
            f"{best['group_key']}, {duration(best['lead_days'])} ahead.{likewise}"
        )


def of_group(group: Group, without: Sequence[str] = ()) -> Points:
    """What is present, then what is ruled out, then what the log cannot tell."""
    said = [row["message"] for row in group.found if row["finding"] not in without]
    for verdict, label in (("absent", "Ruled out"), ("unknown", "The log cannot tell")):
        if names := [name_of(row["finding"]) for row in group.findings if row["verdict"] == verdict]:
            said.append(f"{label}: {', '.join(names)}.")
    return Points("", said)
