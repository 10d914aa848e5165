from types import SimpleNamespace

import pytest

from pmfit import pipeline
from pmfit.operations import web
from tests.operations.fleet import Fleet


@pytest.fixture
def fleet(tmp_path):
    return Fleet.write(tmp_path)


@pytest.fixture
def unanalysed(tmp_path, monkeypatch):
    """The fleet, with runs that publish only what they read: all that guards and alerts need, and much quicker."""
    monkeypatch.setattr(pipeline, "analyse", lambda result, *_: result)
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    return Fleet.write(tmp_path)


@pytest.fixture
def pauses(monkeypatch):
    """The waits between calls of a webhook, which are listed and not made."""
    waits = []
    monkeypatch.setattr(web, "time", SimpleNamespace(sleep=waits.append))
    return waits
