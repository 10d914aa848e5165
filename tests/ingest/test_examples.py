"""The public logs, from their example project files and from none; and a Russian journal against its clean twin."""

import numpy as np
import pandas as pd
import pytest

import pmfit
from pmfit.config import load_project
from pmfit.config.fit import FitSettings
from pmfit.ingest.quality import check_project
from tests.support import ROOT, assert_one_screen

pytestmark = pytest.mark.slow

FOLDER = ROOT / "config" / "examples"

# Rows are the files' lines less their headers. The merged and rejected rows are those that the data's notes list:
# 743 Azure failures recur as replacements, 1,158 of Titan's runs have no start, and so on.
EXAMPLES = {
    "azure-pdm": {"rows_read": 761 + 3286 + 3919, "rows_merged": 743, "rows_rejected": 0},
    "edp-wind": {"rows_read": 23, "rows_used": 23},
    "excavators": {"rows_read": 5485, "rows_rejected": 0},
    "kitchener": {"rows_read": 2766, "rows_filtered": 30 + 4},
    "lanl-hpc": {"rows_read": 23739, "rows_rejected": 0},
    "madison-buses": {"rows_read": 124, "rows_used": 124},
    "mta-elevators": {"rows_read": 4359 + 2034},
    "titan-gpus": {"rows_read": 37343, "rows_rejected": 1158, "rows_filtered": 0},
    "toronto": {"rows_read": 35465, "rows_used": 35465},
}


@pytest.fixture
def example(public_data, monkeypatch):
    monkeypatch.setenv("PMFIT_DATA", str(public_data))
    return lambda name: FOLDER / f"{name}.toml"


def test_every_public_log_has_an_example(public_data):
    logs = {path.name for path in public_data.iterdir() if path.is_dir()} - {"cases", "life-tables", "recurrent"}
    assert logs == EXAMPLES.keys()


@pytest.mark.parametrize("name", sorted({*EXAMPLES, *(path.stem for path in FOLDER.glob("*.toml"))}))
def test_an_example_accounts_for_every_row_and_keeps_to_one_screen_with_and_without_prices(cli, example, name):
    run = "run", "--config", example(name), "--db", "store.duckdb"
    assert_one_screen(cli(*run))
    if name in EXAMPLES:
        assert_every_row_is_accounted_for(cli, name)
    assert_one_screen(cli(*run, "--planned-cost", 1, "--failure-cost", 10))


def assert_every_row_is_accounted_for(cli, name):
    [run] = cli("query", "select * from runs", "--db", "store.duckdb", "--format", "json").json()
    assert {key: run[key] for key in EXAMPLES[name]} == EXAMPLES[name]
    assert run["rows_read"] == sum(run[f"rows_{fate}"] for fate in ("used", "merged", "filtered", "rejected"))
    assert cli("query", "from latest_fits where selected", "--db", "store.duckdb", "--format", "json").json()


@pytest.mark.parametrize(
    ("pattern", "rows", "failures"),
    [("edp-wind/*.csv", 23, 23), ("excavators/*.csv", 5485, 3001), ("toronto/*.xlsx", 35465, 35465)],
)
def test_with_no_project_file(cli, public_data, pattern, rows, failures):
    [log] = public_data.glob(pattern)
    done = cli("run", log)
    assert done.code == 0, done.err
    assert "the columns used are" in done.err
    assert cli("query", "select rows_read from runs", "--format", "json").json() == [{"rows_read": rows}]
    assert sum(group["n_failures"] for group in cli("check", log, "--json").json()["groups"]) == failures


def test_the_excavators_failures_by_a_plain_count(public_data):
    lines = (public_data / "excavators" / "excavators.csv").read_text(errors="replace").splitlines()
    orders = [line.split(",") for line in lines[1:]]
    days = {(on, asset) for on, asset, *_, kind, _ in orders if kind == "PM01"}
    assert len({day for day in days if day[0] < "2012"}) == 3001  # one row is dated a year after the rest


def test_titans_runs_give_the_independent_fit(example, tmp_path):
    project = load_project(example("titan-gpus")).model_copy(update={"fit": FitSettings(models=("weibull",))})
    result = pmfit.run(config=project, db=tmp_path / "store.duckdb")
    fitted = result.tables["parameters"].set_index("parameter")["estimate"]
    # An independent Weibull fit of each row with an insert date as one life.
    assert (fitted["shape"], fitted["scale"]) == pytest.approx((1.598, 3750), rel=1e-3)
    assert result.tables["groups"]["n_failures"].tolist() == [5209]


def test_an_export_that_another_covers_adds_nothing(example, public_data):
    both = load_project(example("mta-elevators"))
    later = public_data / "mta-elevators" / "elevators_outage-05-21.csv"
    one = both.model_copy(update={"events": (both.events[0].model_copy(update={"path": later}),)})
    pd.testing.assert_frame_equal(check_project(both).groups, check_project(one).groups)


def test_kitcheners_rejects(public_data):
    quality = check_project(load_project(public_data / "kitchener.toml"))
    reasons = quality.rejects["reason"].value_counts().to_dict()
    assert reasons == {"unknown asset": 427, "not after the asset's install date": 331}  # from the data's notes


def test_a_russian_journal_gives_the_fits_of_its_clean_twin(cli, tmp_path):
    random = np.random.default_rng(3)
    minutes = (random.weibull(2.2, (40, 8)) * 150 * 1440).cumsum(axis=1).round()
    device = np.repeat(np.arange(40), 8)
    clean = pd.DataFrame(
        {
            "asset_id": [f"СП-{number:03}" for number in device],
            "asset_type": np.where(device % 2, "Стрелка", "Светофор"),
            "occurred_at": pd.Timestamp("2020-01-01") + pd.to_timedelta(minutes.ravel(), "min"),
            "kind": random.choice(["failure", "service"], 320, p=[0.8, 0.2]),
            "material_cost": random.integers(100_000, 9_900_000, 320) / 100,
        }
    )
    clean.to_csv(tmp_path / "clean.csv", index=False)
    lines = [
        "Журнал учёта отказов за 2020-2023 гг.;;;;;",
        "",
        "№ п/п;Устройство;Тип устройства;Дата и время;Вид работ;Стоимость, руб.",
    ]
    for row in clean.itertuples():
        kind, cost = {"failure": "Отказ", "service": "ТО"}[row.kind], f"{row.material_cost:,.2f}"
        cost = cost.replace(",", " ").replace(".", ",")
        lines.append(f"{row.Index + 1};{row.asset_id};{row.asset_type};{row.occurred_at:%d.%m.%Y %H:%M};{kind};{cost}")
    (tmp_path / "журнал.csv").write_bytes("\r\n".join([*lines, ";Итого;;;;16 000 000,00"]).encode("cp1251"))

    def results(name):
        assert cli("run", name, "--db", f"{name}.duckdb").code == 0
        queries = [f"select * exclude (run_id) from latest_{view} order by all" for view in ("parameters", "groups")]
        return [cli("query", sql, "--db", f"{name}.duckdb", "--format", "json").json() for sql in queries]

    parameters, groups = results("журнал.csv")
    assert [parameters, groups] == results("clean.csv")
    assert {row["group_key"] for row in parameters if row["model"] == "weibull"} == {"Стрелка", "Светофор"}
