import csv
from datetime import datetime

import openpyxl
import pandas as pd
import pytest

from pmfit.config.storage import Storage
from pmfit.store import workbook
from pmfit.store.export import export
from pmfit.store.publish import publish
from tests.store.results import make_result

KEYS = ["=1+1", "+SUM(A1)", "@x", " =A1", "-12", "007", 'стрелка, "A"\nB', "https://a.example", "<r>a & b</r>", "{=A1}"]


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("export") / "pmfit.duckdb"
    groups = pd.DataFrame({"group_key": KEYS, "mean_usage": -1.5, "is_fleet": False})
    publish(path, [make_result("2023-01-01"), make_result("2024-01-01", tables={"groups": groups})], Storage())
    return path


def test_a_workbook_has_the_views_with_rows_and_its_text_stays_text(cli, store):
    assert cli("export", "--db", store).out == "pmfit.xlsx\n"
    book = openpyxl.load_workbook("pmfit.xlsx")
    assert book.sheetnames[0] == "latest_summary"
    assert "latest_intervals" not in book.sheetnames
    assert book["rejects"].max_row == 1 + 2
    header, *rows = book["latest_groups"].rows
    cells = {title.value: column for title, *column in zip(header, *rows, strict=True)}
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in cells["group_key"]] == [
        (k, "s", None) for k in KEYS
    ]
    first = [cells[name][0].value for name in ("as_of", "mean_usage", "is_fleet", "site")]
    assert first == [datetime(2024, 1, 1), -1.5, False, None]


def test_rows_past_a_sheets_limit_go_on(store, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "SHEET_ROWS", 5)
    [file] = export(store, tmp_path / "a.xlsx", views=["groups"])
    sheets = pd.read_excel(file, sheet_name=None, dtype=str)
    assert list(sheets) == ["latest_groups", "latest_groups (2)"]
    assert list(pd.concat(sheets.values())["group_key"]) == KEYS


def test_csv_marks_formulas_and_leaves_the_rest(store, tmp_path):
    [file] = export(store, tmp_path / "a.csv", views=["latest_groups"])
    with file.open(newline="", encoding="utf-8") as text:
        rows = list(csv.DictReader(text))
    assert [row["group_key"] for row in rows] == [f"'{key}" for key in KEYS[:4]] + KEYS[4:]
    assert rows[0]["mean_usage"] == "-1.5"


def test_a_single_file_gets_the_summary_unless_a_view_is_named(cli, store):
    assert "gets latest_summary" in cli("export", "--db", store, "--out", "a.parquet").err
    cli("export", "latest_summary", "--db", store, "--out", "b.parquet")
    pd.testing.assert_frame_equal(pd.read_parquet("a.parquet"), pd.read_parquet("b.parquet"))


def test_parquet_is_exact_and_history_has_every_date(cli, store, tmp_path):
    files = cli("export", "--db", store, "--format", "parquet", "--history", "--json").json()
    assert sorted(files) == sorted(f"export/{file.name}" for file in (tmp_path / "export").iterdir())
    assert list(pd.read_parquet("export/groups_history.parquet")["group_key"]) == KEYS
    assert pd.read_parquet("export/fits_history.parquet")["as_of"].nunique() == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["latest_fit"], "Did you mean 'latest_fits'"),
        (["--format", "pdf"], "Use parquet, csv or xlsx"),
        (["fits", "groups", "--out", "a.csv"], "can hold one view"),
        (["--history", "--out", "a.csv"], "can hold one view"),
        (["--out", "a.csv", "--format", "xlsx"], "end in .xlsx"),
        (["--out", "file/a.xlsx"], "could not be written"),
    ],
)
def test_mistakes(cli, store, tmp_path, arguments, message):
    (tmp_path / "file").touch()
    done = cli("export", "--db", store, *arguments)
    assert (done.code, [file.name for file in tmp_path.iterdir()]) == (2, ["file"])
    assert message in done.err
