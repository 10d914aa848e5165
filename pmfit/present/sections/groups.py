"""The table of all groups, and what the engineer reads of one."""

from collections.abc import Iterator, Mapping

from pmfit.formatting import counted, number, percent
from pmfit.models.hazard import DAYS_PER_YEAR
from pmfit.present.blocks import Cell, Charts, Points, Section, Table, Text, bounds, digits, table_of, text, words
from pmfit.present.digest import Digest, Group
from pmfit.present.rows import stand_ins
from pmfit.present.sections import advice, findings


def overview(digest: Digest, anchors: Mapping[str, str]) -> Section:
    groups = digest.groups
    columns = {
        "Group": lambda group: Cell(group.key, link=anchors.get(group.key)),
        **findings.failure_columns(digest),
        **(advice.advice_columns() if digest.advised else {}),
    }
    some = "Those that are linked have charts below. `pmfit explain GROUP` tells of any."
    lead = Text(some) if 0 < len(anchors) < len(groups) else None
    return Section("groups", "All groups", [lead, advice.by_group("", groups, columns)])


def detail(digest: Digest, group: Group, anchor: str, in_terminal: bool = False) -> Section:
    """The decision and its cost curve, the findings with their plots, and then the model.

    A terminal has no plots to carry the findings' sentences, and gets the warnings on standard error.
    """
    key, effects = group.key, advice.effects(group, digest.currency)
    warned = [notice for notice in digest.notices[key] if notice.level == "warning"]
    plotted = {row["finding"] for row in digest.rows("finding_points", group)}
    plots = [row["finding"] for row in group.found if row["finding"] in plotted]
    blocks = [
        Text(advice.step(group), "lead"),
        Text(f"{effects} {group.recommendation['reason'] or ''}".strip()),
        Text(" ".join(counts(digest, group))),
        findings.of_group(group, without=() if in_terminal else plots),
        Points("", [notice.message for notice in warned], "warning") if not in_terminal else None,
        Charts.of("cost", *plots, "probability", "hazard", "months", "drift", group=key),
        explanations(digest, group),
        *life_model(digest, group),
    ]
    return Section(anchor, key, blocks, level=3)


def counts(digest: Digest, group: Group) -> Iterator[str]:
    """What the log holds of a group."""
    row, fit = group.row, group.fit
    failures = round(row["n_failures"] or 0)
    jobs = f" and {counted(row['n_planned_jobs'], 'planned job')}" if row["n_planned_jobs"] else ""
    assets = "" if row["is_fleet"] or not row["n_assets"] else f" on {counted(row['n_assets'], 'asset')}"
    years = number((row["at_risk_days"] or 0) / DAYS_PER_YEAR, 2)
    span = f", in {years} {'years' if row['is_fleet'] else 'asset-years'}" if row["at_risk_days"] else ""
    yield f"{counted(failures, 'failure')}{jobs}{assets}{span}."
    if fit["n_failures"] not in (None, failures):
        yield f"{number(fit['n_failures'])} of the failures came at a known age, and only those tell of ageing."
    if (oldest := digest.row("practice", group)["well_observed_days"] or group.trusted_age_days) and not row[
        "is_fleet"
    ]:
        yield f"Ages are well observed up to {group.span(oldest)}."


def _selected(digest: Digest, group: Group) -> Iterator[str]:
    """Figures from age zero are told only where the model fits, and the log has seen young assets."""
    fit, checks = group.fit, digest.row("diagnostics", group, selected=True)
    if not fit["model"] or group.row["is_fleet"]:
        return
    effect = "makes an asset as new" if fit["repair"] == "renew" else "leaves an asset's age as it was"
    yield f"In the selected life model, {words(fit['model'])}, a repair {effect}. {fit['repair_reason'] or ''}".strip()
    youngest, b10 = digest.row("curves", group)["from_age_days"] or 0, checks["b10_days"]
    if b10 and not checks["poor_fit"] and youngest < b10 / 2 and b10 <= (group.trusted_age_days or 0):
        yield f"Left without service, one in ten fails within {group.span(b10)}."
        if checks["mtbf_days"] and not checks["mtbf_extrapolated"]:
            yield f"The mean life is {group.span(checks['mtbf_days'])}."
    if digest.rows("explanations", group) and group.recommendation["action"]:
        yield "The advice rests on all the explanations weighed, not on this model alone."


def explanations(digest: Digest, group: Group, caption: str = "Explanations weighed") -> Table | None:
    return table_of(
        caption,
        digest.rows("explanations", group),
        {
            "Explanation": ("description", text),
            "Weight": ("weight", percent),
            "Status": ("status", words),
        },
    )


def life_model(digest: Digest, group: Group) -> list[Table | Text | None]:
    selected = digest.rows("parameters", group, "position", model=group.fit["model"]) if group.fit["model"] else []
    hidden, unit = stand_ins(selected), f" ({group.unit})" if group.unit else ""
    parameters = table_of(
        f"Parameters of the {words(group.fit['model'])} model (time in days)",
        [row for row in selected if row["parameter"] not in hidden],
        {
            "Parameter": lambda row: row["parameter"] + (unit if row["parameter"].endswith("_meter") else ""),
            "Estimate": ("estimate", digits(3)),
            "95% bounds": bounds("lower", "upper", digits(3)),
            "Role": ("role", text),
        },
    )
    models = table_of(
        "Models tried (a lower BIC is better)",
        digest.rows("fits", group),
        {
            "Model": lambda row: words(row["model"]) + " (selected)" * bool(row["selected"]),
            "Status": ("status", words),
            "Log-likelihood": ("log_likelihood", digits(6)),
            "BIC": ("bic", digits(6)),
            "Note": ("reason", text),
        },
    )
    modes = table_of(
        "Failure modes, as competing risks",
        digest.rows("failure_modes", group),
        {
            "Mode": ("failure_mode", text),
            "Share": ("share", percent),
            "Shape": ("shape", digits(3)),
            "95% bounds": bounds("shape_lower", "shape_upper", digits(3)),
            "Scale, days": ("scale_days", digits(3)),
            "Note": ("reason", text),
        },
    )
    return [Text(" ".join(_selected(digest, group))), parameters, models, modes]
