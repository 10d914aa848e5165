import pytest

from pmfit import partitions
from pmfit.shards import log

pytest.register_assert_rewrite("tests.shards.alike")


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(log, "SHARD_BYTES", 70_000)
    monkeypatch.setattr(partitions, "PARTITION_ROWS", 600)
