"""MkDocs hooks. Pages are written to be read in the repository; these make a site of them."""

import os
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from pymdownx.slugs import slugify

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"
OUTSIDE = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *ROOT.glob("experiments/*/README.md")]
# Code comes first, so that what looks like a link inside it is passed over.
LINK = re.compile(r"^```.*?^```|\]\((?!https?:)(?P<path>[^)\s#]+)", re.MULTILINE | re.DOTALL)
origins: dict[str, Path] = {}


def address(path: Path) -> str:
    """Where a file or folder of the repository lies in the site."""
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    if path.is_relative_to(ROOT / "conf") and path.is_dir():
        return "keys.md"
    name = path.relative_to(ROOT).as_posix()
    if path in OUTSIDE:
        return "index.md" if name == "README.md" else name
    return f"source/{name.lstrip('.')}.md"


def listing(path: Path) -> str:
    """A page that shows a linked file, or names the files of a linked folder."""
    names = sorted(each.name for each in path.glob("[!_.]*"))
    text = "\n".join(names) if path.is_dir() else path.read_text(encoding="utf-8").rstrip()
    language = {
        ".py": "python",
        ".ipynb": "json",
        ".yaml": "yaml",
        ".yml": "yaml",
        ".toml": "toml",
    }.get(path.suffix)
    return f"# {path.relative_to(ROOT).as_posix()}\n\n````{language or 'text'}\n{text}\n````\n"


def on_config(config: Any) -> None:
    config.mdx_configs["toc"]["slugify"] = slugify(case="lower")  # as GitHub names its anchors


def on_files(files: Files, config: Any) -> Files:
    origins.update({address(path): path for path in (*DOCS.glob("*.md"), *OUTSIDE)})
    added = {address(path): path.read_text(encoding="utf-8") for path in OUTSIDE}
    for page in origins.values():
        for link in filter(None, LINK.findall(page.read_text(encoding="utf-8"))):
            target = (page.parent / link).resolve()
            if target.exists() and address(target).startswith("source/"):
                added[address(target)] = listing(target)
    for name, content in added.items():
        files.append(File.generated(config, name, content=content))
    return files


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    here = page.file.src_uri

    def relink(link: re.Match[str]) -> str:
        if not link["path"]:
            return link[0]
        target = address((origins[here].parent / link["path"]).resolve())
        return "](" + Path(os.path.relpath(target, Path(here).parent)).as_posix()

    if here not in origins:
        return markdown
    return LINK.sub(relink, markdown)
