import os
import shutil

import pytest

from pmfit.demo.fleet import DeviceType
from tests.present.results import ODD_NAMES, run_fleet
from tests.support import require


@pytest.fixture(scope="module")
def browser():
    chromium, driver = shutil.which("chromium") or shutil.which("chromium-browser"), shutil.which("chromedriver")
    require(chromium and driver, "chromium and chromedriver are not on the PATH")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    quiet = ["background-networking", "component-update", "sync", "gpu", "quic", "dev-shm-usage"]
    for flag in ["--headless", "--no-first-run", "--window-size=1200,900", *(f"--disable-{name}" for name in quiet)]:
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as session:
        yield session


@pytest.fixture(scope="session")
def full(tmp_path_factory):
    """The folder of a store and its report with every kind of chart, of groups with awkward names; and the result."""
    folder = tmp_path_factory.mktemp("full")
    types = [DeviceType(name, 10, shape=2.5, scale=200, service_days=150) for name in ODD_NAMES]
    fit = {"models": ["exponential", "weibull"]}
    run_fleet(folder, types, 4, as_of="2023-01-01", fit=fit)
    result = run_fleet(
        folder,
        types,
        4,
        fit=fit,
        currency="₽ $x$",
        backtest={},
        plan={},
        simulation={"runs": 50},
        monitoring={"detection_share": 0.5},
        economics={"investment": 1000},
        report={"path": str(folder / "report.html")},
    )
    return folder, result
