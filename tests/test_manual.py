"""The manual's commands and code run as shown, and its links lead somewhere."""

import re
import sys
from pathlib import Path

import pytest

from scripts.follow_guide import BLOCK, follow, write_data

ROOT = Path(__file__).parent.parent
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("experiments/*/README.md")]
GUIDES = (
    *("tutorial", "python", "configuration", "tuning", "covariates", "evaluate"),
    *("own-network", "own-model", "learners", "dataset"),
)


@pytest.mark.slow
@pytest.mark.parametrize("page", ["README.md", *(f"docs/{name}.md" for name in GUIDES)])
def test_a_page_runs_from_top_to_bottom(cli, tmp_path, monkeypatch, page):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # starting workers would take most of the time
    namespace = {}

    def command(arguments):
        outcome = cli(*arguments)
        assert outcome.status == 0, (arguments, outcome.err)

    write_data()
    text = (ROOT / page).read_text(encoding="utf-8")
    try:
        assert follow(text, command, lambda code: exec(code, namespace)) > 1
    finally:
        for path in tmp_path.glob("*.py"):
            sys.modules.pop(path.stem, None)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [page.name for page in ROOT.glob("docs/*.md") if f"docs/{page.name}" not in readme] == []
