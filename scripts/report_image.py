"""Take the README's picture from a run's report: python scripts/report_image.py runs/sp500

It needs Playwright, and Chromium on PATH.
"""

import io
import shutil
import sys
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

IMAGE = Path(__file__).parents[1] / "docs" / "images" / "report.png"
WIDTH, HEIGHT = 900, 1080  # of each of the two columns
QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]


def main(folder: str) -> None:
    """The page's first screen, beside its forecasts and cumulative scores."""
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        page = browser.new_page(offline=True, viewport={"width": WIDTH, "height": HEIGHT})
        page.set_default_timeout(200_000)
        page.goto((Path(folder).resolve() / "report.html").as_uri())
        page.wait_for_selector("body[aria-busy=false]")
        first = page.screenshot()
        page.add_style_tag(content="nav, .controls { display: none; }")
        figures = [
            page.locator(f".figure[id^=figure-{name}]:visible").screenshot()
            for name in ("forecasts", "score")
        ]
    picture, top = Image.new("RGB", (2 * WIDTH, HEIGHT), "white"), 50
    picture.paste(Image.open(io.BytesIO(first)))
    for figure in (Image.open(io.BytesIO(each)) for each in figures):
        picture.paste(figure, (WIDTH + 20, top))
        top += figure.height + 50
    picture.save(IMAGE, optimize=True)


if __name__ == "__main__":
    main(sys.argv[1])
