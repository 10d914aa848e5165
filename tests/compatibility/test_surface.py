"""Nothing that a release offered is lost. Each `released-*.json` was recorded by that release's own code."""

import json
from pathlib import Path

import pytest

from tests.compatibility.surface import surface

pytestmark = pytest.mark.slow

RELEASES = {file.stem: json.loads(file.read_text("utf-8")) for file in Path(__file__).parent.glob("released-*.json")}


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    folder = tmp_path_factory.mktemp("surface")
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("PREFECT_API_URL", raising=False)
        patch.setenv("PREFECT_HOME", str(folder / ".prefect"))
        return surface(folder)


@pytest.mark.parametrize("kind", RELEASES["released-0.1.0"])
@pytest.mark.parametrize("release", RELEASES)
def test_nothing_is_lost(today, release, kind):
    assert RELEASES[release][kind]
    assert sorted(set(RELEASES[release][kind]) - set(today[kind])) == []
