"""`pmfit fit`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, cast

import typer

from pmfit.cli.options import JsonOption
from pmfit.cli.output import number, print_json, print_notices, print_table, printable

if TYPE_CHECKING:
    import pandas as pd

    from pmfit.models.fit import Estimate, Fit


def _column(flag: str, text: str) -> Any:
    return typer.Option(flag, metavar="COLUMN", help=text)


def command(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="A file with a row for each unit, count or event.")],
    time: Annotated[str | None, _column("--time", "The age at failure, or last seen working.")] = None,
    upper: Annotated[str | None, _column("--upper", "The age by which a failure was found, if not exact.")] = None,
    status: Annotated[str | None, _column("--status", "Failed, censored, left or interval.")] = None,
    entry: Annotated[str | None, _column("--entry", "The age at which observation began.")] = None,
    count: Annotated[str | None, _column("--count", "How many units the row stands for.")] = None,
    by: Annotated[list[str] | None, _column("--by", "Fit each value on its own. Repeatable.")] = None,
    mode: Annotated[str | None, _column("--mode", "Fit each failure mode as a competing risk.")] = None,
    covariates: Annotated[list[str] | None, _column("--covariate", "For weibull_regression. Repeatable.")] = None,
    failed: Annotated[
        list[str] | None, typer.Option("--failed", metavar="VALUE", help="A status that means failed. Repeatable.")
    ] = None,
    models: Annotated[
        list[str] | None,
        typer.Option(
            "--model",
            metavar="MODEL",
            help="Repeatable. Default: exponential, weibull, lognormal, normal, loglogistic.",
        ),
    ] = None,
    shape: Annotated[float | None, typer.Option(metavar="NUMBER", help="Hold the Weibull shape fixed.")] = None,
    engine: Annotated[str, typer.Option("--engine", metavar="NAME", help="scipy or lifelines.")] = "scipy",
    json: JsonOption = False,
) -> None:
    """Fit a table of lives, or of repeated events by age, with no store.

    Columns that are not named are recognised. Results are in the table's own unit of time.
    """
    from pmfit.ingest.life.life_fits import fit_life_table

    result = fit_life_table(
        table,
        time=time,
        upper=upper,
        status=status,
        entry=entry,
        count=count,
        by=by,
        mode=mode,
        covariates=covariates,
        failed=failed,
        models=models,
        shape=shape,
        engine=cast(Literal["scipy", "lifelines"], engine),
    )
    print_notices(result.notices)
    if json:
        print_json(result.records())
        return
    for group, fits in result.groups.items():
        _print_group(group, fits, result.selected(group))
        for what, means in (("count", result.mean_counts), ("cost", result.mean_costs)):
            if group in means:
                _print_means(f"{group}: mean cumulative {what} per unit", means[group])
    print("\n* is the model selected by BIC. Bounds are 95%. Ages are in the table's own unit.")


def _print_group(group: str, fits: list["Fit"], selected: "Fit | None") -> None:
    rows = []
    for fit in fits:
        name = f"{fit.model} *" if fit is selected else fit.model
        scores = [f"{score:,.2f}" if fit.usable else "-" for score in (fit.log_likelihood, fit.bic)]
        lines = [
            _cells(name, value)
            for name, value in fit.parameters.items()
            if not value.placeholder and (value.role != "fixed" or value.estimate)
        ]
        for place, line in enumerate(lines or [[""] * 4]):
            rows.append([*([""] * 4 if place else [name, fit.status, *scores]), *line])
    failures = round(fits[0].n_failures)
    title = f"{group}: {failures:,} failure{'' if failures == 1 else 's'}"
    print_table(title, ["Model", "Status", "Log-lik.", "BIC", "Parameter", "Estimate", "Lower", "Upper"], rows)
    for reason in dict.fromkeys(fit.reason for fit in fits if fit.reason):
        print(printable(f"{', '.join(fit.model for fit in fits if fit.reason == reason)}: {reason}"))


def _print_means(title: str, means: "pd.DataFrame") -> None:
    """About ten ages, the oldest among them. The JSON has more."""
    shown = means[:: -max(1, round(len(means) / 10))][::-1]
    print_table(title, ["Age", "Units", "Mean", "Lower", "Upper"], [list(map(number, row)) for row in shown.to_numpy()])


def _cells(name: str, value: "Estimate") -> list[str]:
    label = f"{name} (fixed)" if value.role == "fixed" else name
    return [label, number(value.estimate, 5), number(value.lower), number(value.upper)]
