"""An export is read right at once, or else by doing what pmfit's questions and warnings say."""

import re
import tomllib

import pytest

from pmfit.config import parse_project
from pmfit.config.sources import EventSource
from pmfit.errors import InputError
from pmfit.ingest.observation.observe import default_as_of, observe
from pmfit.ingest.parsing.kinds import kind_of
from pmfit.ingest.read import read_log
from pmfit.ingest.recognition.template import draft_project
from tests.ingest.foreign_layouts import ASSETS, EXPORTS
from tests.ingest.logs import counts, history, read, write

AT_ONCE = ("spanish stops", "only failures", "german faults", "well runs")
JOBS = re.compile("Programmata|Przegląd|Konserwacja|.* Bakım|Ennakkohuolto|計画|20|P|PO|MO")


def outcome(settings):
    project = parse_project(settings)
    log = read_log(project)
    warnings = [notice.message for notice in log.notices if (notice.topic, notice.level) == ("reading", "warning")]
    return counts(observe(log, project, default_as_of(log, project))), warnings


def csv_of(tmp_path, table):
    return write(tmp_path, "export.csv", table.to_csv(index=False))


@pytest.mark.parametrize("name", AT_ONCE)
def test_an_export_is_right_with_no_settings_and_no_warning(tmp_path, name):
    export = EXPORTS[name]
    assert outcome({"events": {"path": csv_of(tmp_path, export.table)}}) == ((ASSETS, export.failures, export.jobs), [])


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in EXPORTS if name not in AT_ONCE])
def test_a_doubtful_export_asks_and_its_advice_gives_the_right_result(tmp_path, name):
    export = EXPORTS[name]
    with pytest.raises(InputError) as stopped:
        outcome({"events": {"path": csv_of(tmp_path, export.table)}})
    settings = tomllib.loads(str(stopped.value).split("\n\n")[-1])
    [[source]] = settings.values()
    for word, kind in source.get("kinds", {}).items():
        source["kinds"][word] = ("service" if JOBS.fullmatch(word) else "failure") if kind == "?" else kind
    found, warnings = outcome(settings)
    for advice in re.findall(r"drop = \{.*?\}", " ".join(warnings)):
        source |= tomllib.loads(advice)
        found, warnings = outcome(settings)
    assert (found, warnings) == ((ASSETS, export.failures, export.jobs), [])


@pytest.mark.parametrize("name", ["free text", "turkish", "fleet", "french runs"])
def test_init_writes_a_file_whether_or_not_its_questions_are_answered(tmp_path, name):
    export, path = EXPORTS[name], csv_of(tmp_path, EXPORTS[name].table)

    def answer(question):
        if question.setting.startswith("kinds."):
            kind = "service" if JOBS.fullmatch(question.setting.removeprefix("kinds.")) else "failure"
            return next(option for option in question.options if option.value == kind)
        return question.options[0]

    assert '"?"' in draft_project([path], None, tmp_path).text
    project = parse_project(tomllib.loads(draft_project([path], None, tmp_path, answer).text), tmp_path)
    log = read_log(project)
    assert counts(observe(log, project, default_as_of(log, project))) == (ASSETS, export.failures, export.jobs)


def test_jobs_in_free_text_with_no_known_word_show_by_their_timing(tmp_path):
    export = EXPORTS["free text"]
    table = export.table.replace("Quarterly PM done|Routine service", "Oil change", regex=True)
    source = {"path": csv_of(tmp_path, table)}
    [warning] = outcome({"events": source})[1]
    source |= tomllib.loads(re.search(r"kinds = \{.*?\}", warning)[0]) | {"columns": {"kind": "Notes"}}
    assert outcome({"events": source}) == ((ASSETS, export.failures, export.jobs), [])
    failures = table[~table["Notes"].str.startswith("Oil")]
    assert outcome({"events": {"path": csv_of(tmp_path, failures)}}) == ((ASSETS, export.failures, 0), [])


def test_an_unknown_reason_of_runs_that_all_last_alike_is_doubted(tmp_path):
    export = EXPORTS["well runs"]
    source = {"path": csv_of(tmp_path, export.table.replace("Proactive replacement", "Önleyici"))}
    [warning] = outcome({"events": source})[1]
    source |= tomllib.loads(re.search(r"kinds = \{.*?\}", warning)[0])
    assert outcome({"events": source}) == ((ASSETS, export.failures, export.jobs), [])


def test_a_start_is_not_taken_for_a_failure_beside_an_end_of_unknown_name(tmp_path):
    table = EXPORTS["well runs"].table.set_axis(["Well", "Run No", "Start date", "Loppu", "Syy"], axis=1)
    with pytest.raises(InputError, match='started_at = "Start date", ended_at = "Loppu"'):
        outcome({"events": {"path": csv_of(tmp_path, table)}})


def test_a_file_that_is_named_for_its_jobs_brings_no_question_about_them(tmp_path):
    table = EXPORTS["free text"].table
    jobs = table["Notes"].str.contains("PM|Routine")
    files = {"failures.csv": table[~jobs].to_csv(index=False), "maintenance.csv": table[jobs].to_csv(index=False)}
    assert counts(history(tmp_path, files)) == (ASSETS, (~jobs).sum(), jobs.sum())


def test_a_complete_mapping_keeps_cancelled_rows_and_is_told_of_them(tmp_path):
    table = EXPORTS["fleet"].table
    columns = {"asset_id": "Vehicle", "occurred_at": "Date In", "kind": "Repair Class"}
    log = read(tmp_path, table.to_csv(index=False), source={"columns": columns})
    assert len(log.events) == len(table)
    assert any('drop = { "RO Status" = ["Voided"] }' in notice.message for notice in log.notices)


def test_patterns_in_kinds_match_whole_words_in_their_order():
    source = EventSource(
        path="log.csv", kinds={"*failed*": "failure", "*PM*": "service", "*oil change*": "replacement"}
    )
    texts = ["Failed at PM", "6-month pm", "Oil  change, 5 l", "equipment", "stopped 3:15 PM", "change oil"]
    assert [kind_of(text, source) for text in texts] == ["failure", "service", "replacement", None, None, None]


def test_numbers_that_may_be_kinds_are_named_though_no_schedule_shows(tmp_path):
    table = EXPORTS["only failures"].table[["Lift", "Out of order from"]]
    [warning] = outcome({"events": {"path": csv_of(tmp_path, table.assign(WT=table.index % 2 + 1))}})[1]
    assert 'columns.kind = "WT"' in warning
