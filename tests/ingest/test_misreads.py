"""Each way of misreading an export, in other forms than its case; and what must never change the failures counted."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from pmfit.errors import InputError
from pmfit.ingest.parsing.statuses import DONE, NEVER, OPEN, UNKNOWN, state_of
from tests.ingest.layouts import N_ASSETS, N_FAILURES, layouts, orders
from tests.ingest.logs import codes, counts, day, history, ids, read, said

ROWS = orders().query("what == 'f'").reset_index(drop=True)
SHIFT = ROWS["at"].dt.hour // 8 + 1
ASSET = ROWS["asset"].map("P-{}".format)


def csv(**columns):
    return pd.DataFrame({name.replace("_", " "): cells for name, cells in columns.items()}).to_csv(index=False)


def turns(*words):
    return np.resize(words, len(ROWS))


@pytest.mark.parametrize(
    ("status", "state"),
    [
        ("TECO CNF  GMPS", DONE),
        ("REL  PCNF", DONE),
        ("REL  NMAT PRC", OPEN),
        ("OSNO", OPEN),
        ("CRTD MANC", NEVER),
        ("CLSD NCMP", NEVER),
        ("TECO DLFL", NEVER),
        ("WAPPR", NEVER),
        ("Cancelled by user", NEVER),
        ("Отменена", NEVER),
        ("In Progress", OPEN),
        ("Active", UNKNOWN),
    ],
)
def test_statuses(status, state):
    assert state_of(status) == state


def test_an_open_fault_happened_but_an_open_service_did_not(tmp_path):
    text = "asset,date,kind,status\nA,2023-01-01,failure,Open\nA,2023-02-01,service,Open\nA,2023-01-09,service,Closed\n"
    assert read(tmp_path, text).events["row_number"].tolist() == [2, 4]


@pytest.mark.parametrize(
    "other", [SHIFT.map("Skift {}".format), SHIFT.map("K{}".format), turns("Operator 1", "Operator 2")]
)
def test_shifts_and_people_are_no_assets_under_any_header(tmp_path, other):
    assert len(read(tmp_path, csv(Tid=ROWS["at"], Gruppe=other, Utstyr=ASSET)).assets) == N_ASSETS
    assert not read(tmp_path, csv(Tid=ROWS["at"], Gruppe=other)).has_asset_ids


def test_a_header_that_only_ends_like_an_id_is_none(tmp_path):
    assert not read(tmp_path, csv(Date=ROWS["at"], Fluid=turns(10, 20), Paid=turns(5, 6, 7))).has_asset_ids


def test_a_class_gives_way_to_the_id_within_it(tmp_path):
    log = read(tmp_path, csv(Date=ROWS["at"], Equipment=np.where(ROWS["asset"] % 2, "Pump", "Fan"), Motor=ASSET))
    assert (ids(log), set(log.assets["asset_type"])) == (ASSET.tolist(), {"Pump", "Fan"})


def test_a_number_that_each_system_uses_is_a_question(tmp_path):
    with pytest.raises(InputError, match=r'columns.asset_id = \["System", "nodenum"\] or "nodenum"'):
        read(tmp_path, csv(Date=ROWS["at"], nodenum=ROWS["asset"], System=turns(18, 19, 20)))


def test_logs_whose_ids_cannot_meet_are_warned_of(tmp_path):
    parts = csv(Date=ROWS["at"], Machine=ASSET, Component=turns("fan", "belt"))
    assert "ids_of_unlike_parts" in codes(
        read(tmp_path, {"a.csv": parts, "b.csv": csv(Date=ROWS["at"], Machine=ASSET)})
    )


def test_a_name_at_several_sites_is_a_question(tmp_path):
    with pytest.raises(InputError, match=r'columns.asset_id = \["Site", "Asset"\] or "Asset"'):
        read(tmp_path, csv(Date=ROWS["at"], Asset=turns("Aurora", "Borealis"), Site=turns("N", "S", "W")))


@pytest.mark.parametrize(
    "columns",
    [
        {"Failure_date": ROWS["at"], "Work_type": turns("Repair", "Replacement")},
        {"Failure_date": ROWS["at"], "Action_taken": turns("Repaired", "Replaced", "Serviced")},
        {"Date": ROWS["at"], "Resolution": turns("Repair", "Replace")},
        {"Date": ROWS["at"], "Failure_mode": turns("leak", "wear", "jam"), "Action": turns("Repair", "Replace")},
    ],
)
def test_a_remedy_is_no_kind(tmp_path, columns):
    assert counts(history(tmp_path, csv(Asset=ASSET, **columns))) == (N_ASSETS, N_FAILURES, 0)


def test_planned_work_in_a_description_is_a_question(tmp_path):
    text = csv(Asset=ASSET, Date=ROWS["at"], Text=turns("seal leaks", "PM - 3 monthly service on the pump"))
    with pytest.raises(InputError, match="50% of the rows"):
        read(tmp_path, text)


def test_planned_stops_among_the_causes_are_not_counted_silently(tmp_path):
    text = csv(Asset=ASSET, Date=ROWS["at"], Cause=turns("Bearing", "Motor", "Belt", "Changeover"))
    with pytest.raises(InputError, match=r'(?s)25% of the rows.*kinds = { Changeover = "ignore", "\*" = "failure" }'):
        read(tmp_path, text)
    assert "25% of the rows" in said(read(tmp_path, text, source={"columns": {"occurred_at": "Date"}}))


@pytest.mark.parametrize(
    ("columns", "warning"),
    [
        ({"Tarih": ROWS["at"], "Bakım_türü": turns("Arıza", "Periyodik", "Arıza")}, "If 'Bakım türü'"),
        ({"Date": ROWS["at"], "Failure_date": ROWS["at"].where(ROWS.index % 2 > 0)}, "only 50% have a 'Failure date'"),
    ],
)
def test_a_sign_that_not_every_row_is_a_failure_is_warned_of(tmp_path, columns, warning):
    assert warning in said(read(tmp_path, csv(Asset=ASSET, **columns)))


def test_the_afternoon_is_no_preventive_maintenance(tmp_path):
    assert "column_doubted" not in codes(
        read(tmp_path, csv(Asset=ASSET, Date=ROWS["at"], Called=turns("2:05 PM", "9:00 AM")))
    )


def test_a_status_of_planned_and_unplanned_is_a_question_of_kinds(tmp_path):
    with pytest.raises(InputError, match='Planned = "service"'):
        read(tmp_path, csv(Asset=ASSET, Date=ROWS["at"], Status=turns("Unplanned", "Unplanned", "Planned")))


@pytest.mark.parametrize(
    ("header", "cells", "mapped"),
    [
        ("Tag,Monat,Jahr", "3,2,2021", None),
        ("년,월,일", "2021년,2월,3일", None),
        ("Vuosi,Kuukausi,Päivä", "2021.0,2,3", ["Vuosi", "Kuukausi", "Päivä"]),
        ("Vuosi,Kuukausi,Päivä", "21,02,03", ["Vuosi", "Kuukausi", "Päivä"]),
        ("Dag,Maand,Jaar", "3,Feb,2021", ["Dag", "Maand", "Jaar"]),
        ("Dia,Mês,Ano", "3,fevereiro,2021", ["Mês", "Dia", "Ano"]),
        ("Y,M,D,H,Min", "2021,2,3,0,0", ["Y", "M", "D", "H", "Min"]),
    ],
)
def test_a_date_in_three_columns(tmp_path, header, cells, mapped):
    source = {"columns": {"occurred_at": mapped}} if mapped else {}
    assert read(tmp_path, f"asset,{header}\nA,{cells}\n", source=source).events["day"].tolist() == [day("2021-02-03")]


def test_a_column_that_is_filled_only_between_the_sampled_rows(tmp_path):
    at = pd.date_range("2020-01-01", periods=5000, freq="h")
    rare = pd.Series([None] * 5000, dtype=object)
    log = read(
        tmp_path,
        csv(asset="A", date=at, cost=rare.mask(rare.index == 2, "see text"), end=rare.mask(rare.index == 3, at[4])),
    )
    assert ("material_cost" in log.events, log.events["restored_day"].count(), len(log.events)) == (False, 1, 5000)


def test_a_stray_date_does_not_set_the_clock_but_a_season_does(tmp_path):
    at = pd.concat([ROWS["at"], pd.Series([ROWS["at"].max() + pd.Timedelta(days=365)])], ignore_index=True)
    log, past = read(tmp_path, csv(asset="A", date=at)), history(tmp_path, csv(asset="A", date=at))
    assert (past.as_of, past.rows.filtered) == (date(2022, 10, 1), 1)
    assert (log.strays["row_number"].tolist(), "stray_dates" in codes(log)) == ([N_FAILURES + 2], True)
    winters = [on for year in (2019, 2020, 2021) for on in pd.date_range(f"{year}-01-01", periods=60)]
    assert history(tmp_path, csv(asset="A", date=[*winters, pd.Timestamp("2022-01-01")])).as_of == date(2022, 1, 2)


LAYOUTS = layouts()


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "name"), list(enumerate(LAYOUTS)))
def test_extra_columns_their_order_and_spoilt_optional_cells_change_no_count(tmp_path, seed, name):
    random, (table, expected) = np.random.default_rng(seed), LAYOUTS[name]
    size = len(table)
    table = table.assign(
        Weather=random.choice(["dry", "wet", "snow"], size),
        Ref=[f"X{number}" for number in random.permutation(size)],
        Temperature=random.normal(10, 5, size).round(1),
        Priority=random.choice(["P1", "P2", "P3"], size),
        Exported="2023-06-01",
        Empty="",
        Cost=random.integers(10, 900, size).astype(str),
    )
    spoilt = {"Cost", "Actual Finish", "Timestamp end", "Дата окончания (факт)", "Duration (min)", "정지시간"}
    for column in sorted(spoilt & set(table)):
        table[column] = table[column].astype(object)
        table.loc[random.choice(table.index, 5, replace=False), column] = [
            "see invoice",
            "-5",
            "??",
            "1e999",
            "31.02.2020",
        ]
    past = history(tmp_path, table[random.permutation(table.columns)].to_csv(index=False))
    assert (counts(past), past.rows.rejected) == (expected, 0)
