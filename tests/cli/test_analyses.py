"""`pmfit system`, `inspect` and `warranty` on stated values. tests/demo/test_airfield.py has them on a store."""

import math
from pathlib import Path

import pytest

from pmfit.formatting import reliability_text
from pmfit.models.registry import MODELS
from tests.support import ROOT

SECTIONS = {"system": "system", "inspect": "inspection", "warranty": "warranty"}
PARAMETERS = {"exponential": "rate = 0.001", "lognormal": "mu = 7, sigma = 0.5", "normal": "mu = 900, sigma = 200"}
EVERY_ANALYSIS = """
[system]
reliability_norm = 0.99
subsystems = [{ name = "lights", life = LIFE, units = 20, ages = 300, max_out = 2 }]
[inspection]
life = LIFE
checks = { cost = 10, daily_loss = 50 }
[warranty]
life = LIFE
terms = "1y"
remedy = "replace"
"""


def example(command):
    return ROOT / "config" / f"{SECTIONS[command]}.toml"


@pytest.mark.parametrize(
    ("command", "words"),
    [("system", "Weakest subsystem: runway edge"), ("inspect", "Over budget"), ("warranty", "0.8538")],
)
def test_the_examples_run_and_touch_no_store(cli, command, words):
    finished = cli(command, example(command))
    assert (finished.code, finished.err) == (0, "")
    assert words in finished.out
    assert not [*Path().iterdir(), *(ROOT / "config").glob("pmfit.duckdb*")]


def test_system_as_json(cli):
    Path("pmfit.toml").write_text(
        '[system]\nmission = "720h"\n'
        'subsystems = [{ name = "edge", life = { mean_life = "20000h" }, units = 60, max_out = 3 }]'
    )
    system = cli("system", "--json").json()["system_reliability"]
    assert system["reliability"] == pytest.approx(0.837611, abs=5e-7)  # the binomial sum
    assert system["reliability_lower"] is system["meets_norm"] is system["longest_round_days"] is None


def test_inspect_as_json(cli):
    found = cli("inspect", "--config", example("inspect"), "--json").json()
    slab = next(row for row in found["inspection_repairs"] if row["asset_id"] == "terminal-01")
    assert (slab["score"], slab["inspected_on"], slab["funded"]) == (0.55, "2024-05-14", False)
    assert slab["probability_unfit"] == pytest.approx(1 - 0.782609, abs=5e-7)  # the paper's example
    assert [row["policy"] for row in found["inspection_periods"] if row["cheapest"]] == ["predictive"]


def test_warranty_as_json(cli):
    found = cli("warranty", example("warranty"), "--json").json()
    assert found["warranty_claims"][-1]["term_days"] == pytest.approx(2 * 365.2425 * 0.125 / -math.log(0.9))
    assert [row["reliability"] for row in found["warranty_levels"]] == pytest.approx([0.668325, 0.5], abs=5e-7)


@pytest.mark.parametrize("model", MODELS)
def test_every_model_can_be_stated(cli, model):
    life = f'{{ model = "{model}", parameters = {{ {PARAMETERS.get(model, "shape = 2, scale = 900")} }} }}'
    Path("pmfit.toml").write_text(EVERY_ANALYSIS.replace("LIFE", life))
    assert 1 < cli("system", "--json").json()["system_reliability"]["longest_round_days"] < 365
    assert 5 < cli("inspect", "--json").json()["inspection_periods"][0]["period_days"] < 50
    claims = cli("warranty", "--json").json()["warranty_claims"][0]
    assert 1 - claims["survival"] <= claims["expected_claims"] <= 1 / claims["survival"] - 1


@pytest.mark.parametrize("command", SECTIONS)
def test_what_is_missing_is_explained(cli, command):
    def refusal(*arguments):
        finished = cli(command, *arguments)
        assert (finished.code, finished.out) == (2, "")
        return finished.err

    assert "There is no pmfit.toml here" in refusal()
    Path("pmfit.toml").write_text("")
    assert f"has no [{SECTIONS[command]}] section" in refusal()
    Path("pmfit.toml").write_text(EVERY_ANALYSIS.replace("LIFE", '{ group = "lamps" }'))
    assert "Make it with `pmfit run`" in refusal()
    assert "Two project files" in refusal("a.toml", "--config", "b.toml")


def test_a_probability_keeps_its_distance_from_one():
    assert [reliability_text(p) for p in (0.5, 0.99899, 1 - 1.23e-9, 1.0)] == ["0.5", "0.99899", "0.99999999877", "1"]
