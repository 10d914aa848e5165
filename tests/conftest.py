import gc
import json
import os
import runpy
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from pmfit.cli.main import main
from tests.support import ROOT, require

settings.register_profile("quick", max_examples=30, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")

SITE = ROOT / "tests" / "site"


def pytest_configure():
    runpy.run_path(SITE / "sitecustomize.py")
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(SITE)]))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests go to one worker, which makes their fixtures once. Long groups go first, so both end together."""
    for item in items:
        if not item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.xdist_group(item.nodeid.partition("::")[0]))
    groups = {item: item.get_closest_marker("xdist_group").args[0] for item in items}
    slow = {group for item, group in groups.items() if item.get_closest_marker("slow")}
    items.sort(key=lambda item: (groups[item] != "services", groups[item] not in slow))


def pytest_collection_finish():
    gc.freeze()  # the libraries are imported by now, and need never be searched for garbage


@pytest.fixture(scope="session")
def public_data():
    """The folder of public logs, which are not part of the project."""
    folder = Path(os.environ.get("PMFIT_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    require(folder.is_dir(), "the public logs are absent; PMFIT_TEST_DATA names their folder")
    return folder


@dataclass
class Finished:
    code: int
    out: str
    err: str

    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} in JSON"))


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a pmfit command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("COLUMNS", raising=False)  # pytest's workers inherit 80
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path / ".prefect"))

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Finished(stop.value.code or 0, *capsys.readouterr())

    return run
