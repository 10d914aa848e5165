import base64
import re

import pytest

from pmfit.formatting import money
from pmfit.present.digest import Digest
from pmfit.present.report import render
from tests.present.results import ODD_NAMES, stated

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("present")]
A4 = {"paperWidth": 8.27, "paperHeight": 11.69}


def open_at(browser, page, width, height):
    screen = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    browser.get(page.as_uri())


def test_every_chart_renders_offline_and_names_stay_text(browser, full):
    open_at(browser, full[0] / "report.html", 1280, 800)
    assert browser.title == "Maintenance report as of 2024-01-01"
    assert {heading.text for heading in browser.find_elements("tag name", "h3")} == set(ODD_NAMES)
    assert len(browser.find_elements("tag name", "script")) == 1
    widths = browser.execute_script("return [...document.images].map(image => [image.alt, image.naturalWidth])")
    assert all(width > 0 for _, width in widths)
    titles = [title for title, _ in widths]
    per_group = ["Probability plot", "Hazard by age", "Failures by month", "Cost against the interval"]
    assert [titles.count(title) for title in [*per_group, "Drift of the parameters"]] == [4] * 5
    of_fleet = [
        "Cost structure",
        "Simulated cost structure",
        "Cumulative discounted cash flow",
        "What the NPV hangs on",
    ]
    assert set(titles) >= {*of_fleet, *(f"Past forecasts of {name}" for name in ODD_NAMES)}
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert browser.get_log("browser") == []


@pytest.mark.parametrize(("width", "height"), [(1280, 800), (390, 844)], ids=["desktop", "phone"])
def test_the_first_screen_has_the_decision_its_worth_and_a_chart(browser, full, width, height):
    folder, result = full
    open_at(browser, folder / "report.html", width, height)
    assert browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")
    for part in (".lead", ".figures", "img"):
        box = browser.find_element("css selector", f"#decision {part}").rect
        assert 0 < box["height"] <= height - box["y"]
    economics = result.tables["economics"]
    npv = economics.loc[economics["headline"], "npv"].item()
    assert money(npv, "₽ $x$") in browser.find_element("css selector", "#decision .figures").text
    lines = """const range = document.createRange(); return [...document.querySelectorAll('#decision td')]
        .filter(cell => cell.textContent.includes('every'))
        .map(cell => (range.selectNodeContents(cell), range.getClientRects().length))"""
    assert set(browser.execute_script(lines)) == {1}


def test_the_managers_part_prints_on_one_a4_page(browser, full):
    open_at(browser, full[0] / "report.html", 1280, 800)

    def n_pages():
        printed = base64.b64decode(browser.execute_cdp_cmd("Page.printToPDF", A4)["data"])
        return len(re.findall(rb"/Type\s*/Page\b", printed))

    browser.execute_script("document.querySelectorAll('section:nth-child(n+3)').forEach(each => each.remove())")
    assert n_pages() == 2
    browser.execute_script("document.querySelector('section:nth-child(2)').remove()")
    assert n_pages() == 1


def test_a_thousand_groups_sort_and_filter_with_sections_for_a_few(browser, tmp_path):
    page = tmp_path / "report.html"
    page.write_text(render(Digest(stated([f"S{n}" for n in range(1000)]))), "utf-8")
    assert page.stat().st_size < 1e6
    open_at(browser, page, 1280, 800)
    assert len(browser.find_elements("tag name", "h3")) == 8

    def shown(column):
        script = "return [...document.querySelectorAll('#groups tbody tr:not([hidden])')]"
        return browser.execute_script(f"{script}.map(row => row.cells[{column}].textContent)")

    counts = [f"{n:,}" for n in range(1, 1001)]
    for expected in (counts, counts[::-1]):
        browser.find_element("xpath", "//*[@id='groups']//th/button[text()='Failures']").click()
        assert shown(2) == expected
    browser.find_element("css selector", "#groups input").send_keys("s777")
    assert shown(0) == ["S777"]
