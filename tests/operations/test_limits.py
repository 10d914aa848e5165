import os
import signal
import threading

import duckdb
import pytest

from pmfit.operations.limits import interruptible


@pytest.fixture(autouse=True)
def as_in_a_terminal():
    """A background job ignores SIGINT."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_ctrl_c_amid_a_query_stays_an_interrupt():
    timer = threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT))
    with pytest.raises(KeyboardInterrupt), interruptible(), duckdb.connect(config={"threads": 1}) as connection:
        timer.start()
        connection.execute("SELECT sum(hash(range)) FROM range(100_000_000_000)")
