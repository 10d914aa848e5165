"""The manual's commands, code, settings and links work."""

import re
import shlex
import shutil
import tomllib

import pytest

import pmfit
from pmfit.demo.railway import write_railway
from tests.support import ROOT

pytestmark = pytest.mark.slow

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), flags=re.S | re.M)


def pages_with(language):
    return pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, language)], ids=lambda p: p.name)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    pmfit.run(config=write_railway(folder).project_file)
    for name in ("config", "data"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("*.duckdb*"))
    return folder


@pytest.fixture
def in_demo(cli, demo, tmp_path):
    shutil.copytree(demo, tmp_path, dirs_exist_ok=True)
    return cli


@pages_with("sh")
def test_commands_run(in_demo, page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    commands = [words for line in lines if (words := shlex.split(line, comments=True))]
    assert commands
    for program, *arguments in commands:
        assert program == "pmfit"
        finished = in_demo(*arguments)
        assert finished.code == 0, f"{arguments}: {finished.err}"


@pages_with("python")
def test_python_runs_and_prints(in_demo, page, capsys):
    for code in blocks(page, "python"):
        exec(code, {})
    assert capsys.readouterr().out


@pages_with("toml")
def test_settings_are_toml(page):
    assert all(tomllib.loads(text) for text in blocks(page, "toml"))


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text("utf-8")):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), flags=re.M)
                slugs = [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
                assert anchor in slugs, f"{page.name}: {target}#{anchor}"
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_the_python_page_names_the_whole_api():
    page = (ROOT / "docs" / "python.md").read_text("utf-8")
    assert [name for name in pmfit.__all__ if f"`{name}" not in page] == []
