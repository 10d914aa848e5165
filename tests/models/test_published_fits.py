"""Public data against published or independently refitted results."""

import pytest

from pmfit.ingest.life.life_fits import fit_life_table


@pytest.mark.parametrize("engine", ["scipy", "lifelines"])
@pytest.mark.parametrize(
    ("name", "shape", "scale", "log_likelihood"),
    [
        ("BearingCage", 2.035319, 11792.18, -76.4369),  # R survreg
        ("ShockAbsorber", 3.160470, 27718.72, -123.9954),  # weibulltools
        ("LZbearing", 2.101847, 81.8746, -113.6920),  # this and the next two: an independent refit
        ("TurbineWheel", 2.175780, 46.7772, -189.2872),
        ("BackblazeDrive14", 4.174964, 25450.71, -18775.8435),
        ("circuit_breaker", 3.726745, 81.1473, -1244.8610),  # ReLife's manual
    ],
)
def test_life_tables(public_data, name, shape, scale, log_likelihood, engine):
    [fit] = fit_life_table(public_data / "life-tables" / f"{name}.csv", models="weibull", engine=engine).groups["all"]
    assert fit.method == ("mle" if engine == "scipy" else "lifelines")
    assert fit.values() == pytest.approx({"shape": shape, "scale": scale}, rel=2e-6 if engine == "scipy" else 1e-3)
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-4)


@pytest.mark.parametrize("flag", ["--mode", "--by"])
def test_shock_absorber_modes(cli, public_data, flag):
    path = public_data / "life-tables" / "ShockAbsorber.csv"
    fits = cli("fit", path, flag, "Failure Mode", "--model", "weibull", "--json").json()
    found = {fit["group"]: [value["estimate"] for value in fit["parameters"].values()] for fit in fits}
    # An independent refit.
    assert found == {"Mode1": pytest.approx([3.383946, 31205.80]), "Mode2": pytest.approx([2.822211, 40865.86])}


def test_valve_seats_are_not_a_life_table(cli, public_data):
    done = cli("fit", public_data / "life-tables" / "ValveSeat.csv", "--model", "weibull", "--json")
    [record] = done.json()
    assert record["parameters"]["shape"]["estimate"] == pytest.approx(1.3996, abs=1e-4)  # the power-law process
    assert "repeated events of 41 systems" in done.err


@pytest.mark.slow
def test_kitchener(cli, public_data):
    assert cli("run", "--config", public_data / "kitchener.toml", "--as-of", "2023-01-10", "--db", "k.duckdb").code == 0

    def stored(columns, view):
        rows = cli("query", f"SELECT {columns} FROM {view}", "--db", "k.duckdb", "--format", "json").json()
        return {tuple(row.values())[:-1]: tuple(row.values())[-1] for row in rows}

    # An independent fit.
    found = stored("group_key, model, log_likelihood", "latest_fits")
    models = ("exponential", "weibull", "modified_weibull", "seasonal_weibull")
    assert [found["CI", model] for model in models] == pytest.approx(
        [-14581.98, -14542.77, -14150.86, -13996.97], abs=0.01
    )
    assert [found["DI", model] for model in models] == pytest.approx([-6402.51, -6259.83, -6244.20, -6230.70], abs=0.01)
    values = stored("group_key, model, parameter, estimate", "latest_parameters")
    weibull = [values[group, "weibull", name] for group in ("CI", "DI") for name in ("shape", "scale")]
    assert weibull[:1] + weibull[2:] == pytest.approx([0.17104, 3.17898, 32566.4], rel=5e-5)
    assert weibull[1] == pytest.approx(0.168, abs=0.001)
    assert values["CI", "modified_weibull", "amplitude"] == 1
    assert values["CI", "modified_weibull", "peak_day_of_year"] == pytest.approx(11.5, abs=1)
    selected = stored("group_key, model, n_failures", "latest_fits WHERE selected")
    assert (selected["CI", "seasonal_weibull"], selected["DI", "seasonal_weibull"]) == (1373, 516)
