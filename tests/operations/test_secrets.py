import traceback

import pytest

from pmfit import attempt
from pmfit.errors import InputError, PmfitError, TransientError
from pmfit.operations.secrets import keeping_secrets, masked, passwords_in

PASSWORD = "hunter2/x@y"


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://ann:hunter2%2Fx%40y@db/cmms",
        "postgresql://ann:hunter2/x@y@db/cmms",
        "postgresql://db/cmms?user=ann&password=hunter2%2Fx%40y&sslmode=require",
        "mssql+pyodbc:///?odbc_connect=UID%3Dann%3BPWD%3Dhunter2%2Fx%40y%3BDATABASE%3Dcmms",
        "mssql+pyodbc:///?odbc_connect=UID=ann;PWD={hunter2/x@y};DATABASE=cmms",
    ],
)
def test_a_password_is_found_wherever_a_url_keeps_it(url):
    assert PASSWORD in passwords_in(url)
    assert "hunter2" not in masked(url, passwords_in(url))


def test_a_short_password_does_not_riddle_the_message():
    assert masked("a table at ann:a@db", {"a"}) == "*** table at ann:***@db"


@pytest.fixture
def guarded(fleet, monkeypatch):
    monkeypatch.setenv("DB_PASSWORD", PASSWORD)
    fleet.configure(source='url = "sqlite://ann:${DB_PASSWORD}@/cmms"\ntable = "events"')
    return fleet


@pytest.mark.parametrize(
    ("raised", "seen"), [(InputError, InputError), (TransientError, TransientError), (KeyError, PmfitError)]
)
def test_an_error_keeps_its_kind_and_loses_the_password_in_its_cause(guarded, raised, seen):
    def work():
        raise raised("no connection") from OSError(f"bad password {PASSWORD}")

    with pytest.raises(seen, match="no connection") as caught:
        keeping_secrets(guarded.project, work)
    assert "hunter2" not in "".join(traceback.format_exception(caught.value))
    assert caught.value.__context__ is None


def test_a_driver_that_repeats_the_password_cannot_put_it_in_the_store(guarded, monkeypatch):
    def read_log(*_):
        raise RuntimeError(f"cannot connect with {PASSWORD}")

    monkeypatch.setattr(attempt, "read", read_log)
    with pytest.raises(PmfitError):
        attempt.run(guarded.project)
    assert guarded.rows("SELECT message FROM runs") == [("RuntimeError: cannot connect with ***",)]
