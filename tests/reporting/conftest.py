import shutil
from dataclasses import dataclass, field

import pytest

from dlrisk.reporting.page import write_report
from tests.reporting import samples

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
QUIET = "--disable-gpu --disable-quic --no-first-run --disable-background-networking"
LAPTOP = {"viewport": {"width": 1200, "height": 800}}
PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}


@pytest.fixture(scope="session")
def study():
    return samples.run_results()


@pytest.fixture(scope="session")
def every_kind(study):
    """Results of each kind, and the awkward cases of a run."""
    return {
        "run": study,
        "hostile": samples.run_results(
            ("dmlp", *samples.HOSTILE), days=300, horizon=5, dated=False, column=samples.SCRIPT
        ),
        "one-model-sure-gain": samples.run_results(("hs",), (0.99,), days=105, drift=0.1),
        "backtest": samples.backtest_results(),
        "panel": samples.panel_results(),
        "sweep": samples.sweep_results(study.tables["ranking"]),
        "tuning": samples.tuning_results(study.tables["ranking"]),
        "reproduction": samples.reproduction_results(),
        "credit": samples.credit_results(),
    }


@pytest.fixture(scope="session")
def pages(every_kind, tmp_path_factory):
    """The path of each one's page."""
    folder = tmp_path_factory.mktemp("reports")
    return {name: write_report(results, folder / name) for name, results in every_kind.items()}


@pytest.fixture(scope="session")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="needs Playwright")
    if not (path := next(filter(None, map(shutil.which, BROWSERS)), None)):
        pytest.skip("needs Chromium on PATH")
    with playwright.sync_playwright() as driver:
        flags = [*QUIET.split(), "--disable-component-update", "--disable-sync"]
        yield driver.chromium.launch(executable_path=path, args=flags)


@dataclass
class Tab:
    """An open page, with all that it should not have done."""

    page: object
    problems: list = field(default_factory=list)

    def settle(self):
        self.page.wait_for_selector("body[aria-busy=false]")

    def click(self, selector):
        self.page.locator(selector).first.click()
        self.settle()

    def plot(self, name, expression):
        """The value of an expression on `plot`, the plotly element of a figure."""
        return self.page.eval_on_selector(f"[id='figure-{name}'] .plot", f"plot => {expression}")

    def download(self, selector):
        with self.page.expect_download() as pending:
            self.page.click(selector)
        return pending.value.suggested_filename, pending.value.path().read_text(encoding="utf-8")


@pytest.fixture
def visit(browser):
    """Open a page offline. Any error, dialogue or request fails the test."""
    tabs = []

    def open_tab(path, phone=False):
        device = PHONE if phone else LAPTOP
        page = browser.new_page(offline=True, timezone_id="America/Los_Angeles", **device)
        page.set_default_timeout(120_000)
        tabs.append(tab := Tab(page))
        note, own = tab.problems.append, (path.as_uri(), "data:", "blob:")
        page.on("console", lambda message: note(message.text))
        page.on("pageerror", note)
        page.on("dialog", lambda dialogue: (note(dialogue.message), dialogue.dismiss()))
        page.on("request", lambda request: request.url.startswith(own) or note(request.url))
        page.goto(path.as_uri())
        tab.settle()
        return tab

    yield open_tab
    for tab in tabs:
        tab.page.close()
    assert [problem for tab in tabs for problem in tab.problems] == []
