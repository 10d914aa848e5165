"""The `pmfit` command: finds the subcommand and turns errors into exit codes."""

import atexit
import gc
import importlib
import io
import os
import sys

import typer

from pmfit import __version__
from pmfit.cli.progress import logging_to_stderr
from pmfit.errors import InputError, PmfitError
from pmfit.present.terminal import printable

COMMANDS = (
    *("demo", "run", "explain", "init", "check", "backfill", "serve", "status", "query", "report", "export"),
    *("fit", "interval", "npv", "plan", "replace", "simulate", "backtest", "system", "inspect", "warranty"),
)


def _version(asked: bool) -> None:
    if asked:
        print(f"pmfit {__version__}")
        raise typer.Exit


def _root(
    version: bool = typer.Option(False, "--version", callback=_version, is_eager=True, help="Show the version."),
) -> None:
    """Turn a maintenance log into service intervals and their worth. Start with `pmfit demo`."""


def build_app(arguments: list[str]) -> typer.Typer:
    """The application, with only the asked command loaded where one is named."""
    # Typer's own tracebacks print local variables, among which may be a password.
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for name in arguments[:1] if arguments and arguments[0] in COMMANDS else COMMANDS:
        app.command(name)(importlib.import_module(f"pmfit.cli.{name}").command)
    return app


def _collect_garbage_seldom() -> None:
    """Imports make most objects, and those last. By default they are searched again and again, and at exit."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:  # the process is pmfit's own
        arguments = sys.argv[1:]
        _collect_garbage_seldom()
    # pmfit spreads work over the cores itself; on its small matrices, BLAS threads only wait for each other.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with logging_to_stderr():
            build_app(arguments)(args=arguments, prog_name="pmfit")
    except (PmfitError, OSError) as error:
        print(printable(f"pmfit: {error}"), file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
