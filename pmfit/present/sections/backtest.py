"""How past forecasts fared."""

from pmfit.formatting import number, percent
from pmfit.present.blocks import Charts, Section, Text, table_of, text
from pmfit.present.rows import Tables, count, rows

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
            "AUC": ("ranking_auc", lambda value: "-" if value is None else f"{value:.2f}"),
            "Top tenth": ("top_tenth_share", percent),
        },
    )
    others = len(failures) - len(keys)
    more = f" {others:,} more groups, with fewer failures, are in the store and in --json." if others else ""
    charts = Charts([("backtest", key) for key in keys[:_MOST_CHARTS]])
    return Section("backtest", "How past forecasts fared", [charts, scores, Text(_KEY + more, "small")])


def _tenths(value: float | None) -> str:
    return "-" if value is None else f"{value:,.1f}"
