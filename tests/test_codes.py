"""Every notice, error and phrase of the source is worded in `present/messages`, and nothing else is."""

import ast
import re
from string import Formatter

import pytest

from pmfit.present.wording import catalogue
from tests.support import ROOT

ERROR = r"(Pmfit|Input|Transient|Blocked|NothingObserved)Error|StoreBusy"


def spelled(node):
    """The codes that an argument can be, where the source spells them out."""
    if isinstance(node, ast.IfExp):
        return spelled(node.body) + spelled(node.orelse)
    return [node.value] if isinstance(node, ast.Constant) else []


@pytest.fixture(scope="module")
def nodes():
    return [
        (f"{name}:{getattr(node, 'lineno', 0)}", node)
        for folder in ("pmfit", "flows")
        for name in sorted(file.relative_to(ROOT) for file in (ROOT / folder).rglob("*.py"))
        for node in ast.walk(ast.parse((ROOT / name).read_text("utf-8")))
        if isinstance(node, ast.Call | ast.Constant | ast.JoinedStr)
    ]


@pytest.fixture(scope="module")
def calls(nodes):
    return [(place, ast.unparse(node.func), node) for place, node in nodes if isinstance(node, ast.Call)]


def test_every_code_in_the_source_is_worded_and_given_its_values(calls):
    uses = [
        (place, name, code, call)
        for place, name, call in calls
        if re.fullmatch(rf"({ERROR}|Notice)\.of|[pP]hrase", name) and call.args
        for code in spelled(call.args[0])
    ]
    faults = []
    for place, name, code, call in uses:
        entry, given = catalogue().get(code), {keyword.arg for keyword in call.keywords}
        if entry is None or (name == "Notice.of" and not {"level", "topic"} <= entry.keys()):
            faults.append(f"{place}: {code} is not worded")
        elif None not in given and name != "Phrase":
            needed = {re.split(r"[.\[]", field)[0] for _, field, _, _ in Formatter().parse(entry["text"]) if field}
            faults += [f"{place}: {code} lacks {value}" for value in needed - given - {"group_key"}]
    assert len(uses) > 100
    assert faults == []


def test_every_worded_code_is_in_the_source(nodes):
    texts = {node.value for _, node in nodes if isinstance(node, ast.Constant)}
    patterns = {
        "".join(part.value if isinstance(part, ast.Constant) else r"\w+" for part in node.values)
        for _, node in nodes
        if isinstance(node, ast.JoinedStr) and re.fullmatch(r"(\{.*\})?[a-z_]{4,}(\{.*\}\w*)?", ast.unparse(node)[2:-1])
    }
    built = re.compile("|".join(patterns))
    assert [code for code in catalogue() if code not in texts and not built.fullmatch(code)] == []


@pytest.mark.parametrize("kind", [ERROR, "Notice"], ids=["error", "notice"])
def test_none_is_made_from_a_sentence(calls, kind):
    def has_sentence(call):
        parts = [part for argument in call.args for part in ast.walk(argument) if isinstance(part, ast.Constant)]
        return any(isinstance(part.value, str) and " " in part.value.strip() for part in parts)

    assert [place for place, name, call in calls if re.fullmatch(kind, name) and has_sentence(call)] == []
