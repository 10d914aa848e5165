import json
from datetime import date

import pytest

from pmfit.config.inspection import Records
from pmfit.days import midnight
from pmfit.errors import InputError
from pmfit.ingest.inspections import read_inspections
from pmfit.results import RowCounts


@pytest.fixture
def read(tmp_path):
    def run(text, written_as="utf-8", timezone="UTC", **settings):
        path = tmp_path / "records.csv"
        path.write_text(text, encoding=written_as)
        return read_inspections(Records(path=path, **settings), date(2024, 1, 1), timezone)

    return run


def test_every_row_has_a_fate_and_bad_ones_are_kept(read):
    found = read(
        "asset_id,inspected_at,score,outcome,installed_at,repair_cost\n"
        "a,2023-01-05,0.8,Fit,2020-01-01,10\n"
        "a,2023-01-05,0.8,Fit,2020-01-01,10\n"
        "b,2024-01-01,7,,,\n"
        ",2023-01-05,0.8,,,\n"
        "c,2023-02-30,0.8,,,\n"
        "d,2023-01-05,,,,\n"
        "e,2023-01-05,high,,,\n"
        "f,2023-01-05,80,,,\n"
        "g,2023-01-05,0.8,maybe,,\n"
        "h,2023-01-05,0.8,,long ago,\n"
        "i,2023-01-05,0.8,,2023-06-01,\n"
        "j,2023-01-05,0.8,,,-5\n"
    )
    assert found.rows == RowCounts(used=1, merged=1, filtered=1, rejected=9)
    assert found.records[["asset_id", "score", "unfit", "repair_cost"]].to_numpy().tolist() == [["a", 0.8, 0, 10]]
    assert found.rejects[["row_number", "reason", "detail"]].to_numpy().tolist() == [
        [5, "no asset id", "asset_id is empty"],
        [6, "missing or unreadable date", "inspected_at = '2023-02-30'"],
        [7, "missing score", "score is empty"],
        [8, "unreadable score", "score = 'high'"],
        [9, "score outside 0 to 1", "score = '80'"],
        [10, "unknown outcome", "outcome = 'maybe'"],
        [11, "unreadable install date", "installed_at = 'long ago'"],
        [12, "installed after the inspection", "installed_at = '2023-06-01'"],
        [13, "unreadable or negative repair cost", "repair_cost = '-5'"],
    ]
    assert json.loads(found.rejects["raw"][3])["asset_id"] == "e"


def test_grades_are_weighted_and_keep_their_signs(read):
    text = "asset_id,cracks,rust\na,B+,b-\nb,B+,B\nc,B+,\n"
    found = read(text, qualities={"cracks": 3, "rust": 1}, grades={"B+": 0.9, "B-": 0.5})
    assert found.records["score"].tolist() == [0.8]
    assert found.rejects["reason"].tolist() == ["unknown grade", "missing score"]


def test_a_spreadsheet_export_with_the_sites_own_words(read):
    text = "Елемент;Дата огляду;Оцінка;Стан\nплита 1;15.05.2023;0,55;не годний\nплита 2;16.05.2023;0,9;\n"
    columns = {"asset_id": "елемент", "inspected_at": "Дата огляду", "score": "Оцінка", "outcome": "Стан"}
    first = read(text, "utf-16", columns=columns, outcomes={"Не годний": "unfit"}).records.iloc[0]
    assert first[["asset_id", "score", "unfit"]].tolist() == ["плита 1", 0.55, 1]
    assert first["day"] == midnight(date(2023, 5, 15), "UTC")


@pytest.mark.parametrize("row", ["a;0,55;72.000", "a;0.55;72,000"])
def test_the_scores_show_how_to_read_a_cost(read, row):
    assert read(f"asset_id;score;repair_cost\n{row}\n").records["repair_cost"].tolist() == [72000]


def test_a_guessed_code_page_is_declared_and_can_be_set(read):
    text = "asset_id,score\n航站楼,0.5\n"
    assert "set `encoding`" in read(text, "gbk").notices[0].message
    assert read(text, "gbk", encoding="gbk").records["asset_id"].tolist() == ["航站楼"]
    with pytest.raises(ValueError, match="not an encoding"):
        read(text, encoding="klingon")


def test_the_cut_is_at_midnight_in_the_projects_zone(read):
    text = "asset_id,inspected_at,score\na,2023-12-31T21:59:00Z,0.8\nb,2023-12-31T22:00:00Z,0.8\n"
    assert read(text, timezone="Europe/Kyiv").records["asset_id"].tolist() == ["a"]


def test_an_ambiguous_date_needs_its_setting(read):
    text = "asset_id,inspected_at,score\na,01/02/2023,0.8\n"
    with pytest.raises(InputError, match="date_order"):
        read(text)
    assert read(text, date_order="dmy").records["day"].tolist() == [midnight(date(2023, 2, 1), "UTC")]


def test_a_header_alone_is_no_records(read):
    assert read("asset_id,score\n").rows == RowCounts()


@pytest.mark.parametrize(
    ("text", "settings", "words"),
    [
        ("asset_id,scores\na,0.5\n", {}, "no column 'score'. Did you mean 'scores'"),
        ("asset_id,score\na,0.5\n", {"columns": {"outcome": "state"}}, "no column 'state'"),
        ("asset_id,crack\na,0.5\n", {"qualities": {"cracks": 1}}, "in `qualities`"),
        ("asset_id,score\na,55\nb,90\n", {}, r"Row 2: score outside 0 to 1 \(score = '55'\)"),
    ],
)
def test_a_file_that_cannot_be_used_is_explained(read, text, settings, words):
    with pytest.raises(InputError, match=words):
        read(text, **settings)
