"""Everything that users' scripts may lean on, as lists of facts.

At a release, record them: `python tests/compatibility/surface.py tests/compatibility/released-VERSION.json`.
"""

import contextlib
import dataclasses
import enum
import inspect
import io
import json
import sys
import tempfile
import typing
from pathlib import Path

import duckdb
import typer
from pydantic import BaseModel

import pmfit
from pmfit.cli.main import build_app, main
from pmfit.config import Project

PROJECT, STATED = Path(__file__).with_name("project.toml"), Path(__file__).with_name("stated.toml")
LIVES = Path(__file__).parents[2] / "data" / "lives.csv"


def commands():
    for name, command in typer.main.get_command(build_app([])).commands.items():
        arguments = [one for one in command.params if one.param_type_name == "argument"]
        yield f"{name} requires {sum(one.required for one in command.params)}"
        for one in command.params:
            kind = "switch" if getattr(one, "is_flag", False) else "many" if one.multiple or one.nargs < 0 else "one"
            for word in [f"argument {arguments.index(one) + 1}"] if one in arguments else one.opts:
                yield f"{name} {word} ({kind})"
                if isinstance(one.default, enum.Enum):
                    yield from (f"{name} {word} = {choice.value}" for choice in type(one.default))


def settings(annotation=Project, path=""):
    if typing.get_origin(annotation) is typing.Literal:
        yield from (f"{path} = {value}" for value in typing.get_args(annotation))
    elif inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            key = f"{path}.{field.alias or name}".lstrip(".")
            yield key
            if not field.is_required():
                yield f"{key} is optional"
            yield from settings(field.annotation, key)
    else:
        for part in typing.get_args(annotation):
            yield from settings(part, path)


def signatures():
    for name in pmfit.__all__:
        yield name
        if inspect.isfunction(function := getattr(pmfit, name)):
            parameters = inspect.signature(function).parameters.values()
            yield f"{name} requires {[one.name for one in parameters if one.default is one.empty]}"
            for place, one in enumerate(parameters, start=1):
                yield f"{name}({one.name}{'' if one.default is one.empty else f'={one.default!r}'})"
                if one.kind is one.POSITIONAL_OR_KEYWORD:
                    yield f"{name}: {one.name} is argument {place}"


def attributes(label, value):
    fields = [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
    return [f"{label}.{name}" for name in {*fields, *dir(value)} if not name.startswith("_")]


def json_keys(path, value):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from json_keys(f"{path}.{key}", item)
    elif isinstance(value, list):
        for item in value:
            yield from json_keys(f"{path}[]", item)


def answer(*arguments):
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.suppress(SystemExit):
        main([*map(str, arguments), "--json"])
    return json.loads(printed.getvalue())


def views(store):
    with duckdb.connect(str(store), read_only=True) as client:
        columns = "SELECT table_name || '.' || column_name || ' ' || data_type FROM duckdb_columns()"
        macros = "SELECT function_name || parameters::VARCHAR FROM duckdb_functions()"
        own = "WHERE NOT internal AND schema_name = 'main'"
        public = "AND NOT starts_with(function_name, 'pmfit_')"
        return [fact for (fact,) in client.execute(f"{columns} {own} UNION {macros} {own} {public}").fetchall()]


def surface(folder):
    store = folder / "pmfit.duckdb"
    project = ("--config", PROJECT, "--db", store)
    answers = {
        "run": answer("run", *project),
        "check": answer("check", "--config", PROJECT),
        "demo": answer("demo", folder / "demo", "--example", "airfield"),
        "fit": answer("fit", LIVES),
        "interval": answer("interval", "--shape=2", "--scale=400", "--planned-cost=1", "--failure-cost=5"),
        "npv stated": answer("npv", STATED),
    }
    result = pmfit.read_result(store)
    for name in ("npv", "plan", "simulate", "backtest", "system", "inspect", "warranty"):
        answers[name] = answer(name, *project)
    answers["backfill"] = answer("backfill", "--from=2020-03-01", "--to=2020-03-01", *project)
    lives, value = pmfit.fit_life_table(LIVES), pmfit.value_project(STATED)
    returned = {
        "Result": result,
        "Result.run": result.run,
        "Result.run.rows": result.run.rows,
        "Result.notices[]": result.notices[0],
        "check()": pmfit.check(config=PROJECT),
        "fit_life_table()": lives,
        "optimal_interval()": pmfit.optimal_interval(2, 400, 1, 5),
        "value_project()": value,
    }
    facts = {
        "commands": commands(),
        "settings": settings(),
        "signatures": signatures(),
        "attributes": [fact for label, one in returned.items() for fact in attributes(label, one)],
        "tables": [
            *result.tables,
            *(f"value_project().tables: {name}" for name in value.tables),
            *(f"fit_life_table().frame(): {name}" for name in lives.frame()),
        ],
        "json": [fact for name, one in answers.items() for fact in json_keys(name, one)],
        "views": views(store),
    }
    return {kind: sorted(set(found)) for kind, found in facts.items()}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        Path(sys.argv[1]).write_text(json.dumps(surface(Path(scratch)), indent=0) + "\n", encoding="utf-8")
