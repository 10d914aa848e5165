"""One synthetic plant's history, as many systems and languages would export it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

ASSETS = 9


@dataclass(frozen=True)
class Export:
    table: pd.DataFrame
    failures: int
    jobs: int


def _history():
    rng, rows = np.random.default_rng(5), []
    for unit in range(ASSETS):
        began = pd.Timestamp("2019-01-13") + pd.Timedelta(days=int(rng.integers(60)), hours=8)
        while True:
            life = 130 * rng.weibull(2.2) + 3
            at = (began + pd.Timedelta(days=min(life, 120), hours=rng.uniform(0, 9))).round("min")
            if at.year > 2022:
                break
            rows.append((unit, began, at, life < 120))
            began = at + pd.Timedelta(days=1)
    rows = pd.DataFrame(rows, columns=["unit", "began", "at", "failed"]).sort_values("at", ignore_index=True)
    return rows.assign(until=rows["at"] + pd.to_timedelta(rng.integers(40, 900, len(rows)), "min"))


_ALL = _history()
_FAILED = _ALL[_ALL.failed].reset_index(drop=True)


def _words(rows, failures, jobs=""):
    rng = np.random.default_rng(len(failures))
    return np.where(rows.failed, *(rng.choice(words.split("|"), len(rows)) for words in (failures, jobs)))


def _tags(rows, pattern):
    return [pattern.format(unit + 1) for unit in rows.unit]


def _numbers(rows, pattern="{}"):
    return [pattern.format(40_100 + row) for row in range(len(rows))]


def _export(rows, columns, jobs=True):
    return Export(pd.DataFrame(columns), int(rows.failed.sum()), int((~rows.failed).sum()) if jobs else 0)


def _with_undone(export, column, words):
    """Adds orders that were never carried out, on the dates of other assets' orders."""
    undone = export.table.iloc[:24].copy()
    undone[column] = np.resize(words.split("|"), len(undone))
    undone.iloc[:, 0] = [f"X{row}" for row in range(len(undone))]
    undone.iloc[:, 1] = export.table.iloc[30:54, 1].to_numpy()
    return Export(pd.concat([export.table, undone], ignore_index=True), export.failures, export.jobs)


def _exports():
    a, f = _ALL, _FAILED
    dotted, slashed, iso = (a["at"].dt.strftime(form) for form in ("%d.%m.%Y %H:%M", "%d/%m/%Y", "%Y-%m-%d %H:%M"))
    yield (
        "french",
        _with_undone(
            _export(
                a,
                {
                    "N° OT": _numbers(a),
                    "Repère": _tags(a, "PO-{:03}"),
                    "Date d'intervention": slashed,
                    "Nature": _words(a, "Curatif|Dépannage", "Préventif systématique"),
                    "État": "Soldé",
                    "Intervenant": _words(a, "Roux|Petit|Faure", "Roux|Faure"),
                },
            ),
            "État",
            "Annulé|À planifier",
        ),
    )
    yield (
        "italian",
        _with_undone(
            _export(
                a,
                {
                    "OdL": _numbers(a),
                    "Macchina": _tags(a, "Pressa {}"),
                    "Data": slashed,
                    "Tipologia": _words(a, "Guasto", "Programmata"),
                    "Stato": "Chiuso",
                },
            ),
            "Stato",
            "Annullato",
        ),
    )
    yield (
        "polish",
        _export(
            a,
            {
                "Lp.": range(len(a)),
                "Data zgłoszenia": dotted,
                "Maszyna": _tags(a, "WTR-{}"),
                "Zmiana": a["at"].dt.hour // 8 + 1,
                "Rodzaj prac": _words(a, "Awaria", "Przegląd|Konserwacja"),
            },
        ),
    )
    yield (
        "turkish",
        _export(
            a,
            {
                "İş Emri No": _numbers(a),
                "Makine Kodu": _tags(a, "MK{:02}"),
                "Tarih": dotted,
                "Bakım Türü": _words(a, "Arıza", "Periyodik Bakım|Planlı Bakım"),
            },
        ),
    )
    yield (
        "finnish",
        _export(a, {"Laite": _tags(a, "KP-{}"), "Pvm": dotted, "Työlaji": _words(a, "Vikakorjaus", "Ennakkohuolto")}),
    )
    yield (
        "japanese",
        _export(
            a,
            {
                "発生日": a["at"].dt.strftime("%Y/%m/%d"),
                "設備番号": _tags(a, "M-{:02}"),
                "保全区分": _words(a, "突発", "計画"),
            },
        ),
    )
    yield (
        "dutch",
        _with_undone(
            _export(
                a,
                {
                    "Werkorder": _numbers(a),
                    "Object": _tags(a, "GEM-{:02}"),
                    "Datum": a["at"].dt.strftime("%d-%m-%Y"),
                    "Soort": _words(a, "Storing", "Preventief"),
                    "Status": "Gereed",
                },
            ),
            "Status",
            "Vervallen",
        ),
    )
    yield (
        "russian journal",
        _export(
            a,
            {
                "№ п/п": range(1, len(a) + 1),
                "Дата": dotted,
                "Цех": [f"Цех {unit % 2 + 1}" for unit in a.unit],
                "Наименование оборудования": "Насос ЦНС-180",
                "Инв. №": _tags(a, "10450{}"),
                "Содержание работ": _words(
                    a, "Устранение течи сальника|Аварийный останов, замена подшипника", "ТО-2 по графику"
                ),
                "Исполнитель": _words(a, "Иванов|Орлов", "Орлов|Седых"),
            },
        ),
    )
    yield (
        "free text",
        _export(
            a,
            {
                "Date": iso,
                "Unit": _tags(a, "AHU-{}"),
                "Notes": [
                    f"{text}, ticket {row}"
                    for row, text in enumerate(
                        _words(
                            a,
                            "Belt snapped|No airflow, motor burnt out|Tripped on overload",
                            "Quarterly PM done|Routine service",
                        )
                    )
                ],
            },
        ),
    )
    yield (
        "coded kinds",
        _export(a, {"EQNO": _tags(a, "E{:04}"), "WODATE": iso, "WOTYPE": _words(a, "10|11", "20"), "CRAFT": "MECH"}),
    )
    yield "initials", _export(a, {"Asset": _tags(a, "CV{}"), "Date": iso, "P/U": _words(a, "U", "P")})
    yield (
        "schedule reference",
        _export(
            a,
            {
                "WO": _numbers(a),
                "Asset ID": _tags(a, "FAN-{}"),
                "Completed": iso,
                "PM Number": _words(a, "", "PM-1001|PM-1002"),
                "Priority": _words(a, "High|Medium", "Medium|Low"),
            },
        ),
    )
    yield (
        "status words",
        _with_undone(
            _export(
                a,
                {
                    "Ticket": _numbers(a),
                    "Asset Tag": _tags(a, "CH-{}"),
                    "Date Raised": iso,
                    "Job Type": _words(a, "Reactive", "PPM"),
                    "Resolution": "Fixed",
                },
            ),
            "Resolution",
            "Duplicate|Raised in error",
        ),
    )
    yield (
        "fleet",
        _with_undone(
            _export(
                a,
                {
                    "RO #": _numbers(a),
                    "Vehicle": _tags(a, "T{:03}"),
                    "Date In": a["at"].dt.strftime("%m/%d/%Y"),
                    "Repair Class": _words(a, "Non-Scheduled|Emergency", "Scheduled"),
                    "RO Status": "Closed",
                },
            ),
            "RO Status",
            "Voided",
        ),
    )
    yield (
        "outages",
        _export(
            a,
            {
                "Generating Unit": _tags(a, "GT{}"),
                "Outage Start": iso,
                "Outage End": a.until.dt.strftime("%Y-%m-%d %H:%M"),
                "Event Type": _words(a, "U1|U2|SF", "PO|MO"),
                "MW Lost": 120,
            },
        ),
    )
    yield (
        "spanish stops",
        _export(
            a,
            {
                "Línea": [f"L{unit % 3}" for unit in a.unit],
                "Máquina": _tags(a, "Llenadora {}"),
                "Inicio": dotted,
                "Fin": a.until.dt.strftime("%d.%m.%Y %H:%M"),
                "Motivo de parada": _words(a, "Avería eléctrica|Avería mecánica", "Mantenimiento programado"),
            },
        ),
    )
    yield (
        "only failures",
        _export(
            f,
            {
                "Lift": _tags(f, "L{:02}"),
                "Out of order from": f["at"],
                "Back in service": f.until,
                "Cause": _words(f, "Door|Drive|Controller"),
                "Weather": _words(f, "Dry|Wet"),
            },
        ),
    )
    yield (
        "german faults",
        _export(
            f,
            {
                "Anlage": _tags(f, "BHKW {}"),
                "Störungsbeginn": f["at"].dt.strftime("%d.%m.%Y %H:%M"),
                "Ursache": _words(f, "Zündung|Kühlung|Öldruck"),
                "Schicht": f["at"].dt.hour // 8,
            },
        ),
    )
    yield (
        "well runs",
        _export(
            a,
            {
                "Well": _tags(a, "W-{}"),
                "Run No": a.groupby("unit").cumcount() + 1,
                "Install": a.began.dt.date,
                "Pull": a["at"].dt.date,
                "Pull Reason": _words(a, "Motor burn|Cable short|Broken shaft", "Proactive replacement"),
            },
        ),
    )
    yield (
        "russian runs",
        _export(
            a,
            {
                "Скважина": _tags(a, "{}01"),
                "Дата запуска": a.began.dt.strftime("%d.%m.%Y"),
                "Дата остановки": a["at"].dt.strftime("%d.%m.%Y"),
                "Причина остановки": _words(a, "R-0|Клин|Нет подачи", "ППР"),
            },
        ),
    )
    yield (
        "french runs",
        _export(
            a,
            {
                "Poste": _tags(a, "B{}"),
                "Date de pose": a.began.dt.strftime("%d/%m/%Y"),
                "Date de dépose": slashed,
                "Motif": _words(a, "Casse|Fuite", "Préventif"),
            },
        ),
    )


EXPORTS = dict(_exports())
