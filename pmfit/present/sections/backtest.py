"""How past forecasts fared."""

from collections.abc import Sequence

from pmfit.formatting import counted, number, percent
from pmfit.present.blocks import Block, Charts, Section, Text, ranged, table_of, text, words
from pmfit.present.rows import Row, Tables, count, rows

_MOST_GROUPS = 8
_MOST_CHARTS = 4
_KEY = (
    "Lower deviance is better. Skill is the share of the constant rate's deviance that a forecast removes. "
    "AUC and the failures on the riskiest tenth score the ranking of assets; a guess gets 0.5 and 10%."
)


def backtest(tables: Tables, currency: str = "") -> Section:
    """The scores of the groups with the most failures."""
    if not count(tables, "backtest"):
        return Section("backtest", "How past forecasts fared", [])
    months = tables["backtest_months"]
    cutoffs = sorted(set(months["cutoff"]))
    when = f"{len(cutoffs)} cut-offs from {cutoffs[0]}" if len(cutoffs) > 1 else f"a cut-off on {cutoffs[0]}"
    failures = tables["backtest"].groupby("group_key")["n_failures"].max().sort_values(ascending=False, kind="stable")
    keys = list(failures.index[:_MOST_GROUPS])
    scores = table_of(
        f"Backtest to {max(months['month']):%Y-%m}, with {when}",
        [row for key in keys for row in rows(tables, "backtest", group_key=key)],
        {
            "Group": ("group_key", text),
            "Forecast": ("model", text),
            "Months": ("n_months", number),
            "Failures": ("n_failures", number),
            "Expected": ("expected_failures", _tenths),
            "Deviance": ("deviance", _tenths),
            "Skill": ("skill", lambda value: percent(value and round(value, 2) + 0.0)),
            "In bounds": ("coverage", percent),
            "AUC": ("ranking_auc", _hundredths),
            "Top tenth": ("top_tenth_share", percent),
        },
    )
    others = len(failures) - len(keys)
    more = f" {others:,} more groups, with fewer failures, are in the store and in --json." if others else ""
    charts = Charts([("backtest", key) for key in keys[:_MOST_CHARTS]])
    return Section(
        "backtest", "How past forecasts fared", [*_assets(tables), charts, scores, Text(_KEY + more, "small")]
    )


def _assets(tables: Tables) -> list[Block | None]:
    """The ranking of assets beside two simple rules, and whether their chances came true."""
    if not (rules := rows(tables, "backtest_ranking")):
        return []
    ranking = table_of(
        f"Ranking the assets, scored on {counted(rules[0]['n_failures'], 'later failure')}",
        rules,
        {
            "Rule": ("rule", words),
            "AUC": ("ranking_auc", _hundredths),
            "Failures on the first tenth": ("top_tenth_share", percent),
            "On the first tenth by size": ("top_tenth_of_size_share", percent),
        },
    )
    chances = table_of(
        "Chances of failure, foretold and seen",
        rows(tables, "backtest_calibration"),
        {
            "Within days": ("horizon_days", number),
            "Assets": ("n_assets", number),
            "Foretold": ("predicted_probability", _share),
            "Seen (95% bounds)": ranged("observed_probability", show=_share),
        },
    )
    return [Text(_verdict(rules), "lead"), ranking, Charts.of("calibration"), chances]


def _verdict(rules: Sequence[Row]) -> str:
    shares = {row["rule"]: row["top_tenth_share"] for row in rules}
    if (ours := shares.pop("pmfit")) is None:
        return ""
    rule, theirs = max(shares.items(), key=lambda pair: pair[1])
    lead = round(100 * ours) - round(100 * theirs)
    how = (
        "A simple rule did better"
        if lead < 0
        else "Simple rules did less well"
        if lead
        else "A simple rule did as well"
    )
    return (
        f"The tenth of the assets that pmfit ranked riskiest had {percent(ours)} of the later failures. "
        f"{how}: {percent(theirs)} by {words(rule)}."
    )


def _share(value: float | None) -> str:
    return percent(value, 2 if value and value < 0.01 else 1)


def _hundredths(value: float | None) -> str:
    return "-" if value is None else f"{value:.2f}"


def _tenths(value: float | None) -> str:
    return "-" if value is None else f"{value:,.1f}"
