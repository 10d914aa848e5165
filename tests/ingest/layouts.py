"""One synthetic fleet's work orders, as a dozen systems would export them."""

import numpy as np
import pandas as pd

N_ASSETS, N_FAILURES, N_SERVICES = 6, 48, 24


def orders(seed=0):
    """`what` is f (a failure), s (a service), c (cancelled), or n (planned and not yet begun)."""
    random = np.random.default_rng(seed)
    what = np.concatenate([random.permutation(list("ffffffffssssc")) for _ in range(N_ASSETS)] + [["n"] * N_ASSETS])
    asset = np.concatenate([np.repeat(np.arange(N_ASSETS), 13), np.arange(N_ASSETS)]) + 1
    days = np.concatenate([np.tile(np.arange(13) * 50, N_ASSETS), np.full(N_ASSETS, 650)]) + random.uniform(0, 40, 84)
    at = pd.Timestamp("2021-01-01") + pd.to_timedelta(days, "D").round("min")
    frame = pd.DataFrame({"what": what, "asset": asset, "at": at, "hours": random.integers(1, 9, 84)})
    frame["end"] = frame["at"] + pd.to_timedelta(frame["hours"], "h")
    frame["due"] = frame["at"] + pd.to_timedelta(np.where(what == "n", 400, 0), "D")
    return frame.sort_values("at", ignore_index=True).assign(number=np.arange(84) + 40001)


def layouts():
    """By name: the export, and the assets, failures and services that it holds."""
    rows = orders()
    done, failed = rows["what"].isin(["f", "s"]), rows["what"] == "f"

    def words(*each):
        return rows["what"].map(dict(zip("fscn", each, strict=True)))

    def when(column, form="%Y-%m-%d %H:%M", only=None):
        return rows[column].dt.strftime(form).where(rows["at"].notna() if only is None else only)

    def named(form):
        return rows["asset"].map(form.format)

    def cycle(*each):
        return np.resize(each, len(rows))

    american, russian = "%m/%d/%Y %I:%M %p", "%d.%m.%Y %H:%M"
    shift = rows["at"].dt.hour // 8 + 1
    whole = {
        "SAP orders": {
            "Order": rows["number"],
            "Order Type": words("PM01", "PM02", "PM01", "PM02"),
            "Functional Loc.": named("K1-B{:02}"),
            "Equipment": named("1000{}").where(rows.index % 5 > 0),
            "Created on": when("at", "%d.%m.%Y"),
            "Bas. start date": when("due", "%d.%m.%Y"),
            "Actual start": when("at", "%d.%m.%Y", done),
            "System status": words("TECO CNF  PRC", "CLSD CNF", "CLSD NCMP", "REL  NMAT PRC"),
        },
        "SAP notifications": {
            "Notification": rows["number"],
            "Notifictn type": words("M2", "M3", "M2", "M1").mask(failed & (rows.index % 3 == 0), "M1"),
            "Equipment": named("1000{}"),
            "Notif.date": when("at", "%d.%m.%Y"),
            "Breakdown": words("X", "", "", ""),
            "System status": words("NOCO ORAS", "NOCO", "DLFL NOCO", "OSNO"),
        },
        "Maximo": {
            "Work Order": rows["number"],
            "Location": named("BR{}00"),
            "Asset": named("1143{}"),
            "Work Type": words("CM", "PM", "EM", "PM"),
            "Status": words("CLOSE", "COMP", "CAN", "WSCH"),
            "Reported Date": when("at", american),
            "Target Start": when("due", american),
            "Actual Start": when("at", american, done),
            "Actual Finish": when("end", american, done),
        },
        "Infor EAM": {
            "EVT_CODE": rows["number"],
            "EVT_ORG": "ORG1",
            "EVT_OBJECT": named("AHU-{:03}"),
            "EVT_TYPE": words("JOB", "PPM", "JOB", "PPM"),
            "EVT_JOBTYPE": words("BRKD", "PM", "BRKD", "PM"),
            "EVT_STATUS": words("C", "C", "CANC", "R"),
            "EVT_MRC": cycle("Q-05", "Q-07"),
            "EVT_REPORTED": when("at"),
            "EVT_TARGET": when("due"),
            "EVT_COMPLETED": when("end", only=done),
        },
        "Fiix": {
            "Code": rows["number"],
            "Assets": named("Conveyor (A{})"),
            "Maintenance Type": words("Corrective", "Preventive", "Damage", "Preventive"),
            "Work Order Status": words("Closed, Completed", "Closed, Completed", "Closed, Incomplete", "Assigned"),
            "Date Created": when("at"),
            "Suggested Completion Date": when("due"),
            "Date Completed": when("end", only=done),
        },
        "UpKeep": {
            "Work Order Number": rows["number"],
            "Work Order Title": words("Leak", "Monthly check", "Noise", "Monthly check"),
            "Status": words("Complete", "Complete", "Cancelled", "Open"),
            "Category": words("Damage", "Preventative", "Damage", "Preventative"),
            "Asset Name": named("Chiller {}"),
            "Assigned To": cycle("Tech 1", "Tech 2"),
            "Created On": when("at", american),
            "Due Date": when("due", american),
            "Completed On": when("end", american, done),
        },
        "1C:TOIR": {
            "Номер": rows["number"],
            "Объект ремонта": named("Насос Н-{}"),
            "Вид ремонта": words("Аварийный ремонт", "ТР", "Аварийный ремонт", "ТО-1"),
            "Статус": words("Выполнен", "Выполнен", "Отменен", "Запланирован"),
            "Дата начала (план)": when("due", russian),
            "Дата начала (факт)": when("at", russian, done),
            "Дата окончания (факт)": when("end", russian, done),
            "Бригада": cycle("Бригада 1", "Бригада 2"),
        },
        "Portuguese orders": {
            "OS": rows["number"],
            "Equipamento": named("BRT-{}"),
            "Tipo de manutenção": words("Corretiva", "Preventiva", "Corretiva", "Preventiva"),
            "Situação": words("Concluída", "Concluída", "Cancelada", "Programada"),
            "Data": when("at", "%d/%m/%Y %Hh%M"),
            "Turno": shift.map("Turno {}".format),
        },
    }
    of_done = {
        "Korean journal": {
            "설비명": named("펌프 {}호기"),
            "발생일시": when("at", "%Y년 %m월 %d일 %p %I:%M").str.replace("AM", "오전").str.replace("PM", "오후"),
            "작업구분": words("고장수리", "예방정비", "", ""),
            "근무조": shift.map("{}조".format),
            "정지시간": rows["hours"].map("{}시간 30분".format),
        },
        "turbine statuses": {
            "Turbine": named("T{:02}"),
            "Timestamp start": when("at"),
            "Timestamp end": when("end"),
            "Status": "Stop",
            "Code": cycle(111, 3000, 20),
            "IEC category": words("Forced outage", "Scheduled Maintenance", "", ""),
        },
        "stoppage sheet": {
            "Date": when("at", "%d/%m/%Y"),
            "Shift": shift.map("S{}".format),
            "Line": (rows["asset"] % 2 + 1).map("Line {}".format),
            "Machine": (rows["asset"] % 3).map({0: "Filler", 1: "Capper", 2: "Labeller"}),
            "Stop reason": words("Breakdown", "Planned maintenance", "", ""),
            "Duration (min)": rows["hours"] * 60,
        },
    }
    street_lights = {
        "Creation Date": when("at", "%m/%d/%Y"),
        "Status": words("Completed", "Completed - Dup", "Open - Dup", "Completed - Dup"),
        "Completion Date": when("end", "%m/%d/%Y"),
        "Service Request Number": rows["number"].map("21-{:08}".format),
        "Type of Service Request": "Street Light Out",
        "ZIP Code": 60600 + rows["asset"],
        "Ward": rows["asset"],
    }
    all_of_it = (N_ASSETS, N_FAILURES, N_SERVICES)
    return (
        {name: (pd.DataFrame(columns), all_of_it) for name, columns in whole.items()}
        | {name: (pd.DataFrame(columns)[done], all_of_it) for name, columns in of_done.items()}
        | {"311 street lights": (pd.DataFrame(street_lights), (1, N_FAILURES, 0))}
    )
