import pytest

from pmfit.config import parse_project
from pmfit.errors import InputError
from pmfit.ingest.parsing.words import usual_kind
from pmfit.ingest.recognition.recognise import recognise_project
from tests.ingest.logs import content, day, ids, read, said, write

CLEAN = """\
asset_id,occurred_at,restored_at,kind,downtime_hours
1001,2023-01-14 14:05,2023-01-14 16:05,failure,2
1002,2023-02-03 09:00,2023-02-03 09:30,service,0.5
1001,2023-03-25 23:00,2023-03-26 02:00,failure,3
"""
TWINS = {
    "SAP tables": """\
EQUNR;TPLNR;AUART;QMDAT;AUSVN;AUZTV;AUSBS;AUZTB;AUSZT
1001;K1-B01;PM01;20230115;20230114;140500;20230114;160500;7200
1002;K1-B01;PM02;20230204;20230203;090000;20230203;093000;1800
1001;K1-B01;PM01;20230326;20230325;230000;20230326;020000;10800
""",
    "SAP list": """\
Equipment\tNotification type\tMalfunct. start\tMalfunct. start time\tMalfunct.end\tMalfunct.end time\tBreakdown dur.
1001\tM2\t14.01.2023\t14:05:00\t14.01.2023\t16:05:00\t2,00
1002\tM3\t03.02.2023\t09:00:00\t03.02.2023\t09:30:00\t0,50
1001\tM2\t25.03.2023\t23:00:00\t26.03.2023\t02:00:00\t3,00
""",
    "SAP list with short labels": """\
Equipment\tNotifictn type\tMalfunct. start\tStart Malfn (T)\tMalfunct.end\tMalfEnd (T)\tBreakdown dur.
1001\tM2\t14.01.2023\t14:05:00\t14.01.2023\t16:05:00\t2,00
1002\tM3\t03.02.2023\t09:00:00\t03.02.2023\t09:30:00\t0,50
1001\tM2\t25.03.2023\t23:00:00\t26.03.2023\t02:00:00\t3,00
""",
    "codes under a header that says nothing": """\
Truck,Start,End,WO Class,Hrs down
1001,2023-01-14 14:05,2023-01-14 16:05,CM,2
1002,2023-02-03 09:00,2023-02-03 09:30,PM,0.5
1001,2023-03-25 23:00,2023-03-26 02:00,CM,3
""",
    "a flag for planned work": """\
equip,logged,restored,planned,downtime,updated_at
1001,2023-01-14 14:05,2023-01-14 16:05,no,2,2023-04-01
1002,2023-02-03 09:00,2023-02-03 09:30,yes,0.5,2023-04-01
1001,2023-03-25 23:00,2023-03-26 02:00,,3,2023-04-01
""",
    "Russian": """\
№ п/п;Инв. №;Дата;Время;Дата восстановления;Время восстановления;Вид работ;Простой, мин
1;1001;14.01.2023;14:05;14.01.2023;16:05;Аварийный ремонт;120
2;1002;03.02.2023;9:00;03.02.2023;9:30;Плановое ТО;30
3;1001;25.03.2023;23:00;26.03.2023;2:00;отказ;180
""",
    "Ukrainian": """\
Обладнання;Дата відмови;Дата відновлення;Подія;Час простою, год
1001;14.01.2023 14:05;14.01.2023 16:05;Відмова;2
1002;03.02.2023 09:00;03.02.2023 09:30;Технічне обслуговування;0,5
1001;25.03.2023 23:00;26.03.2023 02:00;Позаплановий ремонт;3
""",
    "by content": """\
Crane No,When,Fixed,What,Downtime,Next due date
1001,1/14/2023 2:05 PM,1/14/2023 4:05 PM,Breakdown,2:00,4/14/2023
1002,2/3/2023 9:00 AM,2/3/2023 9:30 AM,Planned maintenance,0:30,5/3/2023
1001,3/25/2023 11:00 PM,3/26/2023 2:00 AM,Unplanned maintenance,3:00,6/25/2023
""",
}


@pytest.mark.parametrize("name", TWINS)
def test_exports_are_read_as_their_clean_twin(tmp_path, name):
    assert content(read(tmp_path, TWINS[name])) == content(read(tmp_path, CLEAN))


def test_maximo(tmp_path):
    text = """\
WONUM,ASSETNUM,SITEID,WORKTYPE,STATUS,FAILDATE,REPORTDATE,ACTSTART,DOWNTIME,ACTLABHRS,ACTMATCOST,PROBLEMCODE
5001,11430,BEDFORD,EM,CLOSE,2023-01-01,2023-01-02,2023-01-03,1,2.5,100,LEAK
5002,11430,BEDFORD,PM,COMP,,2023-02-01,2023-02-20,0,1,0,
5003,11450,BEDFORD,CM,CAN,,2023-03-01,2023-03-01,0,0,0,
"""
    log = read(tmp_path, text)
    shown = log.events[["event_id", "kind", "day", "labour_hours", "material_cost"]].to_numpy().tolist()
    assert shown == [["5001", "failure", day("2023-01-03"), 2.5, 100], ["5002", "service", day("2023-02-20"), 1, 0]]
    assert "downtime_hours" not in log.events
    assert log.filtered["event_id"].tolist() == ["5003"]
    assert "occurred_at could also be 'REPORTDATE'" in said(log)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("asset,Date A,Date B\nP,2023-01-01,2023-01-02\n", 'columns.occurred_at = "Date A" or "Date B"'),
        ("Machine,Equipment,date\nP,Q,2023-01-01\n", 'columns.asset_id = "Machine" or "Equipment"'),
        ("asset,date,work type\nP,2023-01-01,Z7\n", "the words in 'work type' are not known: 'Z7'.*kinds = "),
        ("asset,run start,failure type\n", "no rows under the header"),
        ("time,event\n12000,1\n31000,0\n", "no column of dates.*pmfit fit"),
    ],
)
def test_what_cannot_be_settled_stops_and_names_the_setting(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_two_equal_candidates_for_an_optional_field_are_both_named(tmp_path):
    log = read(tmp_path, "asset,date,Repair cost,Total cost\nP,2023-01-01,1,2\n")
    assert "material_cost" not in log.events
    assert "may be 'Repair cost', 'Total cost'" in said(log)


def test_a_work_order_of_several_lines_is_not_an_event_id(tmp_path):
    log = read(
        tmp_path, "Work order,asset,date,cost\nW1001,P,2023-01-01,1\nW1001,P,2023-01-01,2\nW1002,P,2023-01-05,2\n"
    )
    assert "event_id" not in log.events


def test_a_row_number_is_not_an_asset(tmp_path):
    log = read(tmp_path, "ID,date\n1,2023-01-01\n2,2023-01-02\n")
    assert not log.has_asset_ids
    assert "asset_id was left out, but may be 'ID'" in said(log)


def test_columns_that_only_look_like_kinds(tmp_path):
    text = (
        "Press,date,Reason,Type\nM1,2023-01-01,Bearing failure,Pump\nM2,2023-01-02,Wear,Fan\nM2,2023-01-03,Wear,Fan\n"
    )
    log = read(tmp_path, text)
    assert set(log.events["kind"]) == {"failure"}
    assert log.assets.to_dict("list") == {"asset_id": ["M1", "M2"], "asset_type": ["Pump", "Fan"]}


def test_a_flag_marks_the_failures(tmp_path):
    log = read(tmp_path, "EQUNR,QMDAT,MSAUS\n1,20230101,X\n1,20230102,\n")
    assert (log.events["kind"].tolist(), len(log.filtered)) == (["failure"], 1)


def test_a_files_name_tells_its_kind_only_beside_another(tmp_path):
    files = {"maintenance.csv": "asset,date\nP,2023-01-01\n", "failures.csv": "asset,date\nP,2023-01-02\n"}
    assert read(tmp_path, files).events["kind"].tolist() == ["service", "failure"]
    assert read(tmp_path, {"maintenance.csv": files["maintenance.csv"]}).events["kind"].tolist() == ["failure"]


def test_the_registers_id_is_the_column_that_holds_the_logs_ids(tmp_path):
    log = read(
        tmp_path, "asset,date\n501,2023-01-01\n502,2023-01-01\n", "OBJECTID,ROADID,REF\n1,9,502\n2,8,501\n3,7,503\n"
    )
    assert ids(log) == ["501", "502"]
    assert len(log.assets) == 3


def test_a_mapping_gains_only_the_vital_columns_that_have_their_fields_names(tmp_path):
    log = read(tmp_path, CLEAN, source={"columns": {"occurred_at": "occurred_at"}})
    assert (ids(log), list(log.events["kind"])) == (["1001", "1002", "1001"], ["failure", "service", "failure"])
    assert "restored_day" not in log.events
    assert "does not map them: 'restored_at', 'downtime_hours'" in said(log)
    log = read(tmp_path, CLEAN, source={"columns": {"occurred_at": "occurred_at"}, "kind": "failure"})
    assert set(log.events["kind"]) == {"failure"}


def test_a_mapping_with_no_date_settles_a_doubt_and_the_rest_is_recognised(tmp_path):
    text = "Asset,Machine,Date,Work type\nA,M-1,2023-01-14,CM\nB,M-2,2023-01-15,PM\n"
    with pytest.raises(InputError, match=r'Set columns\.asset_id = "Asset" or "Machine"'):
        read(tmp_path, text)
    log = read(tmp_path, text, source={"columns": {"asset_id": "machine"}})
    assert (ids(log), list(log.events["kind"])) == (["M-1", "M-2"], ["failure", "service"])


def test_a_log_that_the_project_file_describes_keeps_its_settings(tmp_path):
    base = parse_project({"events": [{"path": "logs/*.csv", "date_order": "mdy"}], "currency": "EUR"}, tmp_path)
    project, _ = recognise_project([tmp_path / "logs" / "a.csv", tmp_path / "b.csv"], None, base)
    assert [(source.path.name, source.date_order) for source in project.events] == [("a.csv", "mdy"), ("b.csv", None)]
    assert project.currency == "EUR"
    assert recognise_project([], None, base) == (base, ())


@pytest.mark.parametrize(
    ("word", "kind"),
    [
        ("Corrective maintenance", "failure"),
        ("Emergency replacement", "failure"),
        ("Planned replacement", "replacement"),
        ("Плановый ремонт", "service"),
        ("внеплановый ремонт", "failure"),
        ("ТО-2", "service"),
        ("Списання", "removal"),
        ("Scheduled inspection", "ignore"),
        ("No fault found", None),
        ("Out of service", None),
        ("PM03", None),
    ],
)
def test_usual_kinds(word, kind):
    assert usual_kind(word) == kind


def test_order_numbers_that_start_again_each_year_are_not_event_ids(tmp_path):
    for year in (2022, 2023):
        write(
            tmp_path, f"{year}.csv", "Work order,asset,date\n" + "".join(f"W{n},P,{year}-01-0{n}\n" for n in (1, 2, 3))
        )
    assert "event_id" in read(tmp_path, {}, sources=[{"path": "2022.csv"}]).events
    assert "event_id" not in read(tmp_path, {}, sources=[{"path": "202*.csv"}]).events


@pytest.mark.parametrize("durations", [(7200, 1800), (2, 0.5)])
def test_saps_breakdown_duration_with_no_end_is_told_by_its_size(tmp_path, durations):
    log = read(tmp_path, "EQUNR,AUSVN,AUSZT\n1,20230114,{}\n2,20230203,{}\n".format(*durations))
    assert log.events["downtime_hours"].tolist() == [2, 0.5]


def test_saps_orders_flagged_for_deletion_are_left_out(tmp_path):
    log = read(tmp_path, "Equipment,Date,System status\n1,2023-01-14,TECO CNF\n2,2023-01-15,CLSD DLFL NMAT\n")
    assert (ids(log), len(log.filtered)) == (["1"], 1)


def test_one_id_at_two_sites_is_two_assets_in_maximo_and_a_doubt_elsewhere(tmp_path):
    rows = "11430,BEDFORD,2023-01-14\n11430,NASHUA,2023-01-15\n11430,BEDFORD,2023-01-16\n"
    log = read(tmp_path, f"ASSETNUM,SITEID,ACTSTART\n{rows}")
    assert ids(log) == ["BEDFORD/11430", "NASHUA/11430", "BEDFORD/11430"]
    assert log.assets["site"].tolist() == ["BEDFORD", "NASHUA"]
    log = read(tmp_path, f"Пристрій,Станція,Дата\n{rows}")
    assert ids(log) == ["11430"] * 3
    assert 'set columns.asset_id = ["Станція", "Пристрій"]' in said(log)


def test_breakdowns_filed_as_requests_count_by_saps_flag(tmp_path):
    text = "EQUNR,AUSVN,QMART,MSAUS\n1,20230114,M2,X\n2,20230115,M1,X\n3,20230116,M1,\n"
    assert ids(read(tmp_path, text)) == ["1", "2"]
    assert ids(read(tmp_path, text, source={"columns": {"breakdown": "none"}})) == ["1"]
