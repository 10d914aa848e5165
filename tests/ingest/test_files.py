"""Every way of saving a log gives the same result as the clean file."""

import bz2
import csv
import gzip
import io
import json
import lzma
import zipfile
from datetime import date, datetime, time, timedelta

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as parquet
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

from pmfit.errors import InputError
from pmfit.ingest.readers import decoding, limits
from pmfit.ingest.table import parse_numbers, parse_times, read_table
from tests.ingest.logs import content, day, ids, read, rejected, said, write

CLEAN = """\
asset_id,asset_type,occurred_at,kind,material_cost,note
0017,Насос,2023-01-14 14:05:00,failure,49500.5,"leak, seal"
0018,Клапан,2023-02-03 09:00:00,service,1200.25,ok
0017,Насос,2023-03-25 23:10:00,failure,300,seal
"""
ROWS = list(csv.reader(io.StringIO(CLEAN)))
TYPED = [[a, b, datetime.fromisoformat(c), d, float(e), f] for a, b, c, d, e, f in ROWS[1:]]
FRAME = pd.DataFrame(TYPED, columns=ROWS[0])
HEADER, *LINES = CLEAN.splitlines(keepends=True)


def saved(save):
    buffer = io.BytesIO()
    save(buffer)
    return buffer.getvalue()


def delimited(rows=ROWS, **options):
    text = io.StringIO()
    csv.writer(text, **options).writerows(rows)
    return text.getvalue()


def zipped(members):
    def save(buffer):
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, text in members.items():
                archive.writestr(name, text)

    return saved(save)


def workbook(merge=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if merge:
        sheet.merge_cells(merge)
    return saved(book.save)


def old_workbook():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Log")
    for y, row in enumerate([ROWS[0], *TYPED]):
        for x, cell in enumerate(row):
            sheet.write(y, x, cell, xlwt.easyxf(num_format_str="YYYY-MM-DD hh:mm" if x == 2 else "General"))
    return saved(book.save)


TWINS = {
    "mark.csv": lambda: CLEAN.encode("utf-8-sig"),
    "utf16.txt": lambda: delimited(delimiter="\t").encode("utf-16"),
    "utf16_unmarked.csv": lambda: CLEAN.encode("utf-16-le"),
    "cp1251.csv": lambda: CLEAN.encode("cp1251"),
    "two_encodings.csv": lambda: (HEADER + LINES[0]).encode() + "".join(LINES[1:]).encode("cp1251"),
    "old_mac.csv": lambda: CLEAN.replace("\n", "\r").rstrip(),
    "semicolons.csv": lambda: delimited(delimiter=";").replace(".", ","),
    "pipes.csv": lambda: delimited(delimiter="|", quoting=csv.QUOTE_ALL),
    "declared.csv": lambda: "sep=^\n" + delimited(delimiter="^"),
    "spaces.csv": lambda: "".join(", ".join(f'"{cell}"' for cell in row) + "\n" for row in ROWS),
    "titles.csv": lambda: "Work orders, 2023\nExported:,2024-01-05\nRows:,3\n\n" + CLEAN,
    "units.csv": lambda: HEADER + ",,,,$,-\n" + "".join(LINES),
    "numbered.csv": lambda: HEADER + "1,2,3,4,5,6\n" + "".join(LINES),
    "pages.csv": lambda: HEADER + LINES[0] + "\n ,,,,,\n" + HEADER + "".join(LINES[1:]) + "Total,,,,51000.75,\n\n",
    "short_total.csv": lambda: CLEAN + "Итого:,51000.75\n",
    "trailing.csv": lambda: HEADER + "".join(line.replace("\n", ",\n") for line in LINES),
    "typed.csv": lambda: CLEAN.replace("asset_id", " Asset ID").replace("0017,Насос,2023-03", " 0017 ,НАСОС ,2023-03"),
    "backslashes.csv": lambda: CLEAN.replace('"leak, seal"', r'"6\", leaking"').replace("failure", "FAILURE"),
    "log.csv.gz": lambda: gzip.compress(CLEAN.encode()),
    "log.csv.xz": lambda: lzma.compress(CLEAN.encode("cp1251")),
    "log.csv.bz2": lambda: bz2.compress(CLEAN.encode(), 1),
    "log.zip": lambda: zipped({"README.txt": "Hi", "a.csv": HEADER + LINES[0], "b.csv": HEADER + "".join(LINES[1:])}),
    "book.zip": lambda: zipped({"log.xlsx": workbook(Log=[ROWS[0], *TYPED])}),
    "log.xlsx": lambda: workbook(
        Cover=[["Journal"]], Log=[["Journal"], [], ROWS[0], *TYPED, ["Total", *[None] * 3, 5]]
    ),
    "text.xlsx": lambda: workbook(Log=ROWS),
    "log.xls": old_workbook,
    "text_named.xls": lambda: delimited(delimiter="\t"),
    "log.ods": lambda: saved(lambda buffer: FRAME.to_excel(buffer, engine="odf", index=False)),
    "log.parquet": lambda: saved(FRAME.astype({"kind": "category"}).set_axis([7, 3, 5]).to_parquet),
    "log.jsonl": lambda: FRAME.to_json(orient="records", lines=True),
    "nested.jsonl": lambda: "\n".join(
        json.dumps({"asset": {"id": row[0], "type": row[1]}, **dict(zip(ROWS[0][2:], row[2:], strict=True))})
        for row in ROWS[1:]
    ),
}


def test_the_clean_file(tmp_path):
    log = read(tmp_path, CLEAN)
    assert ids(log) == ["0017", "0018", "0017"]
    assert log.assets["asset_type"].tolist() == ["Насос", "Клапан"]
    assert log.events["day"].tolist() == [day(row[2]) for row in ROWS[1:]]
    assert log.events["material_cost"].tolist() == [49500.5, 1200.25, 300]
    assert log.events["row_number"].tolist() == [2, 3, 4]


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return content(read(tmp_path_factory.mktemp("clean"), CLEAN))


@pytest.mark.parametrize("name", TWINS)
def test_twins(tmp_path, clean, name):
    twin = read(tmp_path, {name: TWINS[name]()})
    assert content(twin) == clean
    assert twin.rejects.empty


@pytest.mark.parametrize(("word", "page"), [("Pompe à café", "cp1252"), ("Рік", "cp1251"), ("Стрілка", "cp1251")])
def test_a_code_page_is_found_and_owned_up_to(tmp_path, word, page):
    log = read(tmp_path, f"asset,asset type,date\nA,{word},2023-01-01\n".encode(page))
    assert log.assets["asset_type"].tolist() == [word]
    assert f"read as {page}" in said(log)


def test_another_code_page_is_warned_of_and_can_be_named(tmp_path):
    text = "asset,asset type,date\nA,ポンプ,2023-01-01\n".encode("cp932")
    assert any(notice.level == "warning" and "`encoding`" in notice.message for notice in read(tmp_path, text).notices)
    assert read(tmp_path, text, source={"encoding": "cp932"}).assets["asset_type"].tolist() == ["ポンプ"]


@pytest.mark.parametrize("block_bytes", [decoding.BLOCK_BYTES, 4096])
def test_bad_lines_are_rejects_and_every_row_keeps_its_line_number(tmp_path, monkeypatch, block_bytes):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", block_bytes)
    notes = ["ok,extra", '"two\r\nlines"', '"6 inch pipe', "ok", '"8 inch pipe', None, 'a 6" pipe']
    lines, numbers, malformed = ["asset,date,note", ""], [], []
    for turn in range(1500):
        note = notes[turn % 7] if turn % 300 < 7 else notes[1] if turn % 11 == 0 else "ok"
        line = sum(text.count("\n") + 1 for text in lines) + 1
        (malformed if note in (None, "ok,extra") else numbers).append(line)
        lines.append(f"A{line},2023-01-01" + (f",{note}" if note else ""))
    log = read(tmp_path, "\r\n".join(lines))
    assert log.events["row_number"].tolist() == numbers
    assert ids(log) == [f"A{line}" for line in numbers]
    assert rejected(log) == [(line, "malformed line") for line in malformed]
    assert json.loads(log.rejects["raw"][0]) == {"line": "A3,2023-01-01,ok,extra"}


def test_parquets_own_types(tmp_path):
    columns = {
        "asset": [17.0, None],
        "asset_type": pa.array(["Pump", "Fan"], pa.string_view()),
        "date": [date(2023, 1, 1)] * 2,
        "time": [time(14, 5), None],
        "downtime": [timedelta(minutes=90)] * 2,
        "tags": [[1], [2]],
    }
    log = read(tmp_path, {"log.parquet": saved(lambda buffer: parquet.write_table(pa.table(columns), buffer))})
    assert log.assets.to_dict("records") == [{"asset_id": "17", "asset_type": "Pump"}]
    assert log.events[["day", "downtime_hours"]].to_numpy().tolist() == [[day("2023-01-01 14:05"), 1.5]]
    assert rejected(log) == [(2, "missing asset id")]


def test_a_name_is_not_a_totals_row(tmp_path):
    log = read(tmp_path, "asset,date\n1,2023-01-01\n", "asset,site\n1,Total\nTotal station 2,North\nTotal,2\n")
    assert log.assets["asset_id"].tolist() == ["1", "Total station 2"]


def test_a_bad_json_line_is_a_reject(tmp_path):
    log = read(tmp_path, {"log.jsonl": '{"asset": 12345678901234567890, "date": "2023-01-01"}\n\n{"asset": \n[1]\n'})
    assert ids(log) == ["12345678901234567890"]
    assert rejected(log) == [(3, "malformed line"), (4, "malformed line")]


def test_a_workbooks_rows_merged_cells_and_typed_text(tmp_path):
    rows = [
        [],
        [],
        ["asset", "date", "cost"],
        [17, "2023-01-01", 1.234],
        [None, "2023-01-02", "1 200,50"],
        [1, "?!", 1],
    ]
    log = read(tmp_path, {"log.xlsx": workbook("A4:A5", Log=rows)})
    assert ids(log) == ["17", "17"]
    assert log.events["material_cost"].tolist() == [1.234, 1200.5]
    assert rejected(log) == [(6, "unreadable date")]


def test_between_two_tables_the_user_picks_the_sheet(tmp_path):
    files = {"log.xlsx": workbook(Old=ROWS[:3], New=ROWS)}
    with pytest.raises(InputError, match='sheet = "Old" or "New"'):
        read(tmp_path, files)
    assert len(read(tmp_path, files, source={"sheet": "new"}).events) == 3


def test_a_glob_reads_files_in_order_and_not_the_register(tmp_path):
    folder = tmp_path / "exports [2023]"
    folder.mkdir()
    files = {f"day{n}.csv": f"asset,date\nA,2023-01-{n:02}\n" for n in (10, 9)}
    for name, text in files.items():
        write(folder, name, text)
    log = read(folder, {}, "asset\nA\n", sources=[{"path": "*.csv"}])
    assert log.events["source"].tolist() == ["day9.csv", "day10.csv"]


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("empty.csv", b"", "the file is empty"),
        ("headless.csv", "".join(LINES), "no row of column names"),
        ("cut.csv.gz", gzip.compress(CLEAN.encode())[:-20], "damaged or cut short"),
        ("cut.xlsx", workbook(Log=ROWS)[:-200], "damaged or cut short"),
        ("cut.xls", old_workbook()[:600], "cannot be read"),
        ("cut.parquet", b"PAR1 and no more", "damaged or cut short"),
        ("page.xls", "<html><table>", "web page"),
        ("picture.csv", bytes(range(256)) * 16, "not a table"),
        ("wide.csv", ",".join(f"c{n}" for n in range(2001)), "limit of 2,000"),
        ("line.csv", "x" * (5 << 20), "row 1: the line is longer than the limit"),
        ("far.xlsx", workbook(Log=[*ROWS, *[[]] * 9000, {"XFD": 1}]), "past the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) and "." in value[-8:] and len(value) < 15 else "",
)
def test_what_cannot_be_read_is_refused_by_name(tmp_path, name, data, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read(tmp_path, {name: data})


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped({"log.csv": data})])
def test_the_unpacked_size_is_limited(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read(tmp_path, {"log.packed": pack(CLEAN.encode() * 10)})


def test_a_missing_file_suggests_the_near_one(tmp_path):
    write(tmp_path, "events.csv", CLEAN)
    with pytest.raises(InputError, match=r"no such file\. Did you mean 'events\.csv'"):
        read_table(tmp_path / "event.csv")


def test_read_table(tmp_path):
    table = read_table(write(tmp_path, "t.csv", "Trial 7\nHours;Seen;\n 1 200,5 ;31.12.2023;\n\nx;;\nTotal;;\n"))
    assert table.index.tolist() == [3, 5]
    assert table.fillna("").to_dict("list") == {"Hours": ["1 200,5", "x"], "Seen": ["31.12.2023", ""]}
    assert parse_numbers(table["Hours"]).dropna().to_dict() == {3: 1200.5}
    assert parse_times(table["Seen"]).dropna().to_dict() == {3: day("2023-12-31")}
    assert read_table(write(tmp_path, "one.csv", "Hours\n17,88\n28,9\n33\n"))["Hours"].tolist() == [
        "17,88",
        "28,9",
        "33",
    ]
    with pytest.raises(InputError, match="may be in thousands"):
        parse_numbers(read_table(write(tmp_path, "de.csv", "km;n\n72.000;1\n"))["km"])
    with pytest.raises(InputError, match=r"t\.csv, row 3: 1 cells? where the header has 2"):
        read_table(write(tmp_path, "t.csv", "a,b\n1,2\n3\n4,5\n"))


@given(st.lists(st.text('ab ,;"\n\tя', max_size=8), min_size=1, max_size=12), st.sampled_from(",;\t"))
def test_any_text_in_a_cell_comes_back(tmp_path_factory, notes, separator):
    rows = [["asset", "date", "note", "cost"], *(["A", "2023-01-01", note, "5"] for note in notes)]
    path = write(tmp_path_factory.mktemp("text"), "t.csv", delimited(rows, delimiter=separator))
    assert read_table(path)["note"].fillna("").tolist() == [note.strip() for note in notes]


def test_an_archives_exports_are_read_in_the_order_of_their_numbers(tmp_path):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for number in (10, 9):
            archive.writestr(f"export{number}.csv", f"asset,date\nA{number},2023-01-01\n")
    assert ids(read(tmp_path, {"log.zip": packed.getvalue()})) == ["A9", "A10"]


def test_the_rules_of_a_printed_list_are_no_rows(tmp_path):
    rule = "-" * 22
    log = read(tmp_path, f"{rule}\n|Equipment|Date      |\n|1001     |14.01.2023|\n|1002     |15.01.2023|\n{rule}\n")
    assert (ids(log), len(log.rejects)) == (["1001", "1002"], 0)
