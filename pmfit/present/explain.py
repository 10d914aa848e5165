"""The way from rows to advice for a group or an asset, and what a notice's code means."""

import math
import re
from collections.abc import Iterator
from difflib import get_close_matches
from itertools import pairwise
from typing import Any

from pmfit.errors import InputError
from pmfit.formatting import counted, duration, money, number, quoted
from pmfit.present.blocks import Points, Section, Table, Text, bounds, in_currency, table_of, text, words
from pmfit.present.digest import Digest, Group
from pmfit.present.doubts import unfolded
from pmfit.present.rows import Row, first_row, no_row, rows
from pmfit.present.sections import advice, assets, findings, groups
from pmfit.present.wording import catalogue

_MOST_NOTICES = 40
_OF_GROUP = ("groups", "fits", "parameters", "findings", "explanations", "outlook", "intervals", "recommendations")
_OF_ASSET = ("asset_risk", "work_list", "replacements")


def explain(name: str, digest: Digest | None) -> list[Section]:
    """Whatever has this name: a group, an asset, a code, or more than one of them. A code needs no result."""
    sections = []
    if digest and name in digest.by_key:
        sections += _group(digest, digest.by_key[name])
    if digest and (risk := first_row(digest.tables, "asset_risk", asset_id=name)) and not _is_fleet(digest, risk):
        sections += _asset(digest, risk)
    if (code := name.strip("[]")) in catalogue():
        sections.append(_code(code, digest))
    if not sections:
        raise _unknown(name, digest)
    return sections


def record(name: str, digest: Digest | None) -> dict[str, Any]:
    """The rows behind `explain`, by table."""
    tables, code = digest.tables if digest else {}, name.strip("[]")
    found: dict[str, Any] = {table: rows(tables, table, group_key=name) for table in _OF_GROUP}
    found |= {table: rows(tables, table, asset_id=name) for table in _OF_ASSET}
    notices = digest.result.notices if digest else ()
    found["notices"] = [notice for notice in notices if notice.group_key == name or notice.code == code]
    found["explanation"] = catalogue().get(code, {}).get("explain")
    return {"name": name, **{key: value for key, value in found.items() if value}}


def _is_fleet(digest: Digest, risk: Row) -> bool:
    return bool(digest.by_key[risk["group_key"]].row["is_fleet"])


def _unknown(name: str, digest: Digest | None) -> InputError:
    keys = list(digest.by_key) if digest else []
    ids = digest.tables["asset_risk"]["asset_id"] if digest and "asset_risk" in digest.tables else []
    known = {str(each).casefold(): str(each) for each in (*ids[:20_000], *catalogue(), *keys)}
    near = [known[each] for each in get_close_matches(name.casefold(), known, n=3, cutoff=0.75)]
    hint = f"Did you mean {quoted(near)}?" if near else f"The groups are {quoted(keys)}."
    return InputError.of("nothing_to_explain", name=name, hint=hint)


def _group(digest: Digest, group: Group) -> list[Section]:
    notices = unfolded(digest.notices[group.key])
    counted_ = [" ".join(groups.counts(digest, group)), *_footing(digest, group)]
    why = [Text(group.recommendation["reason"] or ""), _options(digest, group)]
    return [
        Section(
            "",
            group.key,
            [Text(advice.step(group) or advice.verdict(digest)), Text(advice.effects(group, digest.currency))],
        ),
        Section("", "What was counted", [Points("", counted_)]),
        Section("", "What was found", [findings.of_group(group)]),
        Section("", "Which explanations were weighed", [groups.explanations(digest, group, "")]),
        Section("", "Why this step and no further" if group.changes else "Why nothing changes", why),
        Section("", "What would change it", [Points("", list(_levers(digest, group)))]),
        Section("", "The life model", groups.life_model(digest, group)),
        Section("", "Notices", [Points("", notices)]),
    ]


def _footing(digest: Digest, group: Group) -> Iterator[str]:
    fit = group.fit
    if fit["clock_reason"]:
        yield fit["clock_reason"]
    if (practice := digest.row("practice", group))["changed_on"]:
        before = group.policy(practice["interval_before_days"])
        foretold = bounds("n_foretold_lower", "n_foretold_upper")(practice)
        yield (
            f"Until about {practice['changed_on'][:10]}, practice was {before}. "
            f"Failures since: {number(practice['n_since_change'])}"
            + (f", where the log until then foretold {foretold}." if foretold != "-" else ".")
        )
    prices = digest.row("costs", group)
    if None not in (prices["planned_cost"], prices["failure_cost"]):
        planned, failure = (money(prices[name], digest.currency) for name in ("planned_cost", "failure_cost"))
        yield f"A planned job costs {planned}, and a failure {failure}."


def _options(digest: Digest, group: Group) -> Table | None:
    """Today, the advice, the target and the selected model's optimum, with their costs where those were worked out."""
    row = group.recommendation
    if row["status"] != "ok":
        return None
    options = {"today": row["current_interval_days"], "advised": row["interval_days"]}
    options["target"] = row["target_interval_days"]
    if group.optimum["policy"]:
        options["optimum of the selected model alone"] = group.optimum["interval_days"]
    names: dict[str, list[str]] = {}
    for name, days in options.items():
        names.setdefault(group.policy(days), []).append(name)
    outlook = digest.rows("outlook", group, "interval_days")
    lines = [_at(outlook, options[of[0]]) | {"policy": said, "is": ", ".join(of)} for said, of in names.items()]
    lines[0] |= {"cost_per_year": row["current_cost_per_year"], "cost_lower": None, "cost_upper": None}
    return table_of(
        "",
        lines,
        {
            "Policy": ("policy", text),
            "Is": ("is", text),
            in_currency("Cost a year", digest.currency): ("cost_per_year", money),
            "95% bounds": bounds("cost_lower", "cost_upper", money),
            "By the log alone": ("log_cost_per_year", money),
            "Ages seen": ("observed", text),
        },
    )


def _at(outlook: list[Row], days: float | None) -> Row:
    """The outlook at an interval, between the two nearest that were worked out."""
    if days is None:
        return next((row for row in outlook if row["interval_days"] is None), no_row())
    found = no_row()
    for low, high in pairwise(row for row in outlook if row["interval_days"]):
        if low["interval_days"] < days <= high["interval_days"]:
            share = math.log(days / low["interval_days"]) / math.log(high["interval_days"] / low["interval_days"])
            found["observed"] = high["observed"]
            for name in ("cost_per_year", "cost_lower", "cost_upper", "log_cost_per_year"):
                if None not in (low[name], high[name]):
                    found[name] = low[name] + share * (high[name] - low[name])
    return found


def _levers(digest: Digest, group: Group) -> Iterator[str]:
    row = group.recommendation
    if row["review_on"]:
        yield f"More of the log: decide again on {row['review_on'][:10]}."
    if row["limited_by"] == "evidence" and group.changes:
        yield "The step itself: once assets have run that long, a later run sees how they fared, and goes on or back."
    for constraint in digest.rows("plan_constraints", group):
        if constraint["status"] == "binding":
            price = money(constraint["cost_per_year"], digest.currency)
            costs = f", which costs {price} a year" if constraint["cost_per_year"] else ""
            yield f"Easing the {words(constraint['constraint_name'])} of {number(constraint['required'], 6)}{costs}."
    if group.changes and (said := _break_even(digest, group)):
        yield said
    if not row["action"]:
        yield "Prices: with the cost of a planned job and of a failure, pmfit weighs the intervals."
    untold: dict[str, list[str]] = {}
    for found in group.findings:
        if found["verdict"] == "unknown":
            untold.setdefault(found["message"], []).append(findings.name_of(found["finding"]))
    yield from (f"Still unknown: {', '.join(names)}. {why}" for why, names in untold.items())


def _break_even(digest: Digest, group: Group) -> str | None:
    """The cost of a failure at which the jobs saved just pay for the failures added, or the other way round."""
    row, prices = group.recommendation, digest.row("costs", group)
    work = [
        row[name]
        for name in ("failures_per_year", "current_failures_per_year", "jobs_per_year", "current_jobs_per_year")
    ]
    if None in (*work, prices["planned_cost"]) or (row["saving_per_year"] or 0) <= 0:
        return None
    more_failures, more_jobs = work[0] - work[1], work[2] - work[3]
    if more_failures * more_jobs >= 0 or abs(more_failures) < 0.01 * work[1]:
        return None
    level = money(-more_jobs / more_failures * prices["planned_cost"], digest.currency)
    side = "more" if more_failures > 0 else "less"
    return (
        f"Prices: the change stops paying if a failure costs {side} than {level} (now {money(prices['failure_cost'])})."
    )


def _asset(digest: Digest, risk: Row) -> list[Section]:
    group, name = digest.by_key[risk["group_key"]], risk["asset_id"]
    known = [f"It belongs to {group.key}" + (f", at {risk['site']}." if risk["site"] else ".")]
    known.append("Its age is unknown." if risk["age_days"] is None else f"Its age is {group.span(risk['age_days'])}.")
    if risk["days_since_planned"] is not None:
        known.append(f"Its last planned job was {duration(risk['days_since_planned'])} ago.")
    what_to_do = [f"Its group: {advice.step(group)}"] if group.recommendation["action"] else []
    if group.recommendation["per_asset"] and risk["interval_days"]:
        what_to_do.append(f"At its own rate of use, its interval is {duration(risk['interval_days'])}.")
    if job := first_row(digest.tables, "work_list", asset_id=name):
        what_to_do.append(f"Its next {job['job']} is due on {job['due_on']}, and planned for {job['planned_on']}.")
    if swap := first_row(digest.tables, "replacements", asset_id=name):
        worth = "" if swap["npv"] is None else f"; replacing it now has an NPV of {money(swap['npv'], digest.currency)}"
        chosen = ", and is chosen" * bool(swap["chosen"])
        what_to_do.append(f"It is number {swap['rank']:,} on the replacement list{chosen}{worth}.")
    return [
        Section("", f"Asset {name}", [Text(" ".join(known))]),
        Section("", "Its risk, with no planned job", [Points("", list(_risk(digest, risk)))]),
        Section("", "What was found in its group", [Points("", [row["message"] for row in group.found])]),
        Section("", "What to do", [Points("", what_to_do)]),
    ]


def _risk(digest: Digest, risk: Row) -> Iterator[str]:
    if (chance := risk["failure_probability_90d"]) is None:
        yield "It cannot be estimated." if not risk["reason"] else risk["reason"]
        return
    spans = ", ".join(f"{assets.risk(risk[f'failure_probability_{days}d'])} in {days} days" for days in (30, 90, 365))
    others = digest.tables["asset_risk"]["failure_probability_90d"]
    yield f"The chance of a failure is {spans}."
    yield f"Over 90 days it ranks {(others > chance).sum() + 1:,} of {counted(others.count(), 'asset')}."
    if risk["expected_failures_365d"] is not None:
        yield f"Failures to expect in a year: {number(risk['expected_failures_365d'], 2)}."
    if risk["relative_risk"] is not None:
        yield f"Its relative risk is {number(risk['relative_risk'], 2)}."
    if risk["reason"]:
        yield f"Why: {risk['reason']}"


def _code(code: str, digest: Digest | None) -> Section:
    entry = catalogue()[code]
    notices = unfolded(notice for notice in (digest.result.notices if digest else ()) if notice.code == code)
    more = len(notices) - _MOST_NOTICES
    blocks = [
        None if notices else Text(re.sub(r"(?<!\{)\{(\w+)[^{}]*\}", lambda match: match[1].upper(), entry["text"])),
        Points("", [said.removesuffix(f" [{code}]") for said in notices[:_MOST_NOTICES]]),
        Text(f"{more:,} more are in latest_notices.") if more > 0 else None,
        Text(entry.get("explain", "")),
    ]
    return Section("", code, blocks)
