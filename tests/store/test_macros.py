import duckdb
import numpy as np
import pandas as pd
import pytest

from pmfit.config.storage import Storage
from pmfit.models.registry import MODELS, make_hazard
from pmfit.store.publish import publish
from tests.store.results import ask_old_client, make_result

MODIFIED = {"shape": 3.0, "scale": 900.0, "base_rate": 4e-4, "amplitude": 0.6, "phase": 1.0}
MODIFIED |= {"usage_rate": 2e-5, "mean_usage": 30.0}
COVARIATE = {"coefficient_usage": 0.3, "centre_usage": 4.0}
PARAMETERS = {
    "exponential": {"rate": 0.002},
    "weibull": {"shape": 2.2, "scale": 400.0},
    "lognormal": {"mu": 6.0, "sigma": 0.4},
    "normal": {"mu": 300.0, "sigma": 200.0},
    "loglogistic": {"shape": 0.7, "scale": 500.0},
    "modified_weibull": MODIFIED,
    "modified_weibull_published": MODIFIED,
    "seasonal_weibull": {"shape": 0.17, "scale": 0.168, "season_cos_1": 0.8, "season_sin_1": -0.2, **COVARIATE},
    "weibull_regression": {"shape": 1.0, "scale": 700.0, **COVARIATE},
}
AGES = [0.0, 0.5, 30.0, 299.0, 403.5, 1500.0, 6000.0]
VALUES = f"""
SELECT group_key, age_days, hazard(group_key, age_days), reliability(group_key, age_days),
    expected_failures(group_key, age_days, age_days + 90)
FROM latest_fits, unnest({AGES}::DOUBLE[]) AS ages(age_days) WHERE selected ORDER BY ALL
"""


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """A group for each model, named after it; and a second, unselected and an unusable fit in the weibull group."""
    fits = [(model, model, "ok", True) for model in PARAMETERS]
    fits += [("weibull", "exponential", "ok", False), ("weibull", "normal", "failed", False)]
    parameters = [(key, model, "estimated", *pair) for key, model, *_ in fits for pair in PARAMETERS[model].items()]
    tables = {
        "fits": pd.DataFrame(fits, columns=["group_key", "model", "status", "selected"]),
        "parameters": pd.DataFrame(parameters, columns=["group_key", "model", "role", "parameter", "estimate"]),
    }
    path = tmp_path_factory.mktemp("macros") / "pmfit.duckdb"
    publish(path, [make_result("2023-01-01"), make_result("2024-01-01", tables=tables)], Storage())
    return path


@pytest.fixture(scope="module")
def client(store):
    with duckdb.connect(str(store), read_only=True) as connection:
        yield connection


def assert_as_in_python(rows):
    assert {row[0] for row in rows} == set(MODELS), "a new model needs example values here"
    for model, age, *values in rows:
        hazard = make_hazard(model, PARAMETERS[model])
        gain = hazard.cumulative_hazard(age + 90) - hazard.cumulative_hazard(age)
        expected = [hazard.hazard(age), hazard.reliability(age), gain]
        np.testing.assert_allclose(values, expected, rtol=1e-8, atol=1e-15, err_msg=f"{model} at {age}")


def test_every_model_agrees_with_python(client):
    assert_as_in_python(client.execute(VALUES).fetchall())


def test_they_work_in_duckdb_1(store):
    assert_as_in_python(ask_old_client(store, VALUES)[0])


def test_closed_forms_and_a_named_model(client):
    sql = (
        "SELECT reliability('weibull', 400), hazard('weibull', 7, model_name := 'exponential'), hazard('lognormal', 0)"
    )
    assert client.execute(sql).fetchall() == [pytest.approx((np.exp(-1), 0.002, 0))]


@pytest.mark.parametrize(
    "arguments",
    ["'nobody', 10", "'weibull', -1", "'weibull', NULL", "'weibull', 10, model_name := 'normal'", "'points', 10"],
)
def test_what_has_no_answer_is_null(client, arguments):
    assert client.execute(f"SELECT reliability({arguments}), hazard({arguments})").fetchall() == [(None, None)]


def test_the_callers_columns_are_not_captured(client):
    sql = (
        "SELECT hazard(group_key, 10, model_name := model) FROM latest_fits WHERE group_key = 'weibull' ORDER BY model"
    )
    weibull = make_hazard("weibull", PARAMETERS["weibull"]).hazard(10.0)
    assert [row[0] for row in client.execute(sql).fetchall()] == [0.002, None, pytest.approx(weibull)]
