"""The pages in real Chromium. The `visit` fixture fails on any error or request."""

import io
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from tests.backtests.tables import scored_days
from tests.reporting.samples import HOSTILE, SCRIPT

pytestmark = pytest.mark.slow

OVERFLOW = "document.documentElement.scrollWidth - document.documentElement.clientWidth"
LEGEND = "[...plot.querySelectorAll('.legendtext')].map((entry) => entry.textContent)"
HITS = f"{LEGEND}.filter((text) => text.includes('hits'))"
ALL_DRAWN = (
    "() => [...document.querySelectorAll('.figure:not([hidden]) .plot')].every((p) => p.data)"
)
RANGE = "plot.layout.xaxis.range"


def trace(name):
    return f"['x', 'y'].map((key) => [...plot.data.find((t) => t.name == '{name}')[key]])"


def forecasts_of(results, model, level):
    table = results.tables["forecasts"]
    return table[(table["model"] == model) & (table["level"] == level)]


def legend_entry(results, model, level):
    ranking = results.tables["ranking"].set_index(["model", "level"])
    return f"{model}: hits ({ranking.at[(model, level), 'hits']})"


def hover_text(tab, name):
    tab.page.locator(f"#figure-{name} .plot").hover()
    return tab.page.locator(f"#figure-{name} .hovertext").first.text_content()


@pytest.mark.parametrize(
    "kind",
    [
        "hostile",
        "one-model-sure-gain",
        "backtest",
        "panel",
        "sweep",
        "tuning",
        "reproduction",
        "credit",
    ],
)
def test_every_page_is_drawn_and_fits_a_phone(pages, visit, kind):
    tab = visit(pages[kind], phone=True)
    page = tab.page
    for summary in page.locator("summary").all():
        summary.click()
    page.wait_for_function(ALL_DRAWN)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    figures = page.locator(".figure:visible")
    assert figures.locator(".plot:has(.main-svg .trace)").count() == figures.count()
    assert "NaN" not in page.inner_text("main")


def test_the_choice_of_level_and_models(pages, visit, study):
    tab = visit(pages["run"])
    assert tab.page.evaluate(OVERFLOW) == 0
    tab.click(".models:visible label[title=hs] input")
    assert set(tab.plot("forecasts-99", HITS)) == {
        legend_entry(study, m, 0.99) for m in ("dmlp", "hs")
    }

    tab.click("[name=level][value='0.975']")
    assert tab.page.is_visible("[id='table-ranking-97.5']")
    assert not tab.page.is_visible("#table-ranking-99")
    assert "97.5%" in tab.page.inner_text("[id='figure-hits-97.5'] figcaption")

    for model in ("dmlp", "hs"):
        tab.click(f".models:visible label[title={model}] input")
    assert tab.plot("forecasts-97.5", HITS) == []
    tab.click(".models:visible label[title=mean] input")
    assert tab.plot("forecasts-97.5", HITS) == [legend_entry(study, "mean", 0.975)]
    assert tab.page.locator(".models:visible :checked").count() == 2  # both copies of the control

    stored = forecasts_of(study, "mean", 0.975)
    x, y = tab.plot("forecasts-97.5", trace("mean: −VaR"))
    np.testing.assert_allclose(y, -100 * stored["var"], rtol=1e-4)
    assert tab.plot("forecasts-97.5", "plot.layout.yaxis.range[0]") < -100 * stored["es"].max()
    assert x == stored["date"].astype("datetime64[ms]").astype("int64").tolist()


def test_zooming_moves_every_figure_over_time(pages, visit, study):
    tab = visit(pages["run"])
    whole = tab.plot("forecasts-99", RANGE)
    tab.click("[data-level='0.99'] [data-move=in]")
    half = tab.plot("forecasts-99", RANGE)
    assert np.ptp(half) == pytest.approx(np.ptp(whole) / 2, rel=0.02)
    tab.click("[data-level='0.99'] [data-move=later]")
    assert tab.plot("forecasts-99", RANGE)[0] > half[0]
    assert tab.page.locator("[data-level='0.99'] [data-move=later]").first.is_disabled()
    tab.click("[data-level='0.99'] [data-move=all]")
    assert tab.plot("hits-99", RANGE) == whole

    area = tab.page.locator("#figure-forecasts-99 .nsewdrag")
    area.scroll_into_view_if_needed()
    box, mouse = area.bounding_box(), tab.page.mouse
    mouse.move(box["x"] + 0.2 * box["width"], box["y"] + 150)
    mouse.down()
    mouse.move(box["x"] + 0.3 * box["width"], box["y"] + 150, steps=3)
    mouse.up()
    tab.page.wait_for_selector("[data-level='0.99'] [data-move=all][aria-disabled=false]")
    tab.settle()
    dragged = tab.plot("forecasts-99", RANGE)
    assert np.ptp(dragged) == pytest.approx(np.ptp(whole) / 10, rel=0.1)
    assert tab.plot("traffic-light-99", RANGE) == dragged

    x, y = tab.plot("score-99", trace("dmlp"))
    scores = scored_days(study.tables["forecasts"], 0.99).loc[pd.to_datetime(x, unit="ms")]
    np.testing.assert_allclose(y, (scores["dmlp"] - scores["mean"]).cumsum(), atol=0.01)


def test_hostile_names_stay_text_in_the_page_its_figures_and_its_files(pages, visit):
    tab = visit(pages["hostile"])
    page = tab.page
    assert SCRIPT in page.inner_text("h1")
    assert set(HOSTILE) <= set(page.locator("#table-ranking-99 td").all_inner_texts())
    assert set(HOSTILE) <= set(page.locator(".models span").all_text_contents())
    assert set(HOSTILE[:4]) <= set(page.locator("#figure-hits-99 .ytick").all_text_contents())
    assert all(name in hover_text(tab, "score-99") for name in HOSTILE[:4])
    assert page.locator("main script, main svg a").count() == 0

    name, svg = tab.download("#figure-hits-99 .save")
    elements = list(ElementTree.fromstring(svg).iter())
    assert name == "hits-99.svg"
    assert set(HOSTILE[:4]) <= {element.text for element in elements}
    assert not {"script", "a", "image"} & {element.tag.split("}")[1] for element in elements}

    name, latex = tab.download("#table-ranking-99 [download$=tex]")
    assert latex == (pages["hostile"].parent / "latex" / name).read_text(encoding="utf-8")

    # A spreadsheet would run a name that begins with an equals sign.
    name, text = tab.download("#table-ranking-99 [download$=csv]")
    assert name == "ranking-99.csv"
    assert set(pd.read_csv(io.StringIO(text))["Model"]) == {"dmlp", "'=1+1", *HOSTILE} - {"=1+1"}


def test_the_keyboard_chooses_a_level_and_a_reload_keeps_it(pages, visit):
    tab = visit(pages["run"])
    tab.page.focus("[name=level]:checked")
    tab.page.keyboard.press("ArrowLeft")
    tab.page.click("nav a:text('Data')")
    tab.page.reload()
    tab.settle()
    assert tab.page.input_value("[name=level]:checked") == "0.975"
    assert tab.page.locator("[data-level='0.99']:visible").count() == 0
    assert tab.plot("forecasts-97.5", "plot.data.length") > 0

    tab.page.focus(".models:visible label[title=hs] input")
    tab.page.keyboard.press("Space")
    tab.settle()
    assert len(tab.plot("forecasts-97.5", HITS)) == 2


def test_a_tap_on_a_zoomed_chart_shows_that_day_and_keeps_the_zoom(pages, visit, study):
    tab = visit(pages["run"], phone=True)
    tab.page.tap("[name=level][value='0.975']")
    for _ in range(6):
        tab.page.tap("[id='figure-forecasts-97.5'] [data-move=in]", force=True)
    tab.settle()
    zoomed = tab.plot("forecasts-97.5", RANGE)
    area = tab.page.locator("[id='figure-forecasts-97.5'] .nsewdrag")
    area.scroll_into_view_if_needed()
    box, days = area.bounding_box(), tab.plot("forecasts-97.5", trace("Return"))[0]
    assert len(days) == 11
    for day in (days[3], days[8]):
        x = box["x"] + box["width"] * (day - zoomed[0]) / np.ptp(zoomed)
        tab.page.touchscreen.tap(x, box["y"] + box["height"] / 2)
        tab.page.wait_for_selector(f".hovertext:has-text('{pd.Timestamp(day, unit='ms').date()}')")
    tab.settle()
    assert tab.plot("forecasts-97.5", RANGE) == zoomed


def test_date_fields_and_arrow_keys_choose_the_days(pages, visit, study):
    tab = visit(pages["run"])
    days = forecasts_of(study, "hs", 0.99)["date"].dt.strftime("%Y-%m-%d").tolist()
    tab.page.fill("#figure-hits-99 [data-end=first]", days[100])
    tab.page.fill("#figure-hits-99 [data-end=last]", days[104])
    tab.settle()
    assert len(tab.plot("forecasts-99", trace("Return"))[0]) == 5
    assert tab.page.input_value("#figure-score-99 [data-end=last]") == days[104]

    tab.page.fill("#figure-hits-99 [data-end=last]", days[50])
    assert tab.page.locator("[aria-invalid=true]").count() == 1
    tab.page.focus("#figure-forecasts-99 .plot")
    tab.settle()
    assert tab.page.input_value("#figure-hits-99 [data-end=last]") == days[104]
    for key in ("End", "ArrowLeft"):
        tab.page.keyboard.press(key)
    tab.page.wait_for_selector(f".hovertext:has-text('{days[103]}')")

    tab.page.dblclick("#figure-forecasts-99 .nsewdrag", force=True)
    tab.page.wait_for_selector("#figure-hits-99 [data-move=all][aria-disabled=true]")


def test_the_dark_theme_reaches_the_figures_but_not_their_files(pages, visit):
    tab = visit(pages["run"])
    tab.click("#theme")
    tab.page.reload()
    tab.settle()
    background = tab.page.evaluate("getComputedStyle(document.body).backgroundColor")
    assert background == "rgb(24, 24, 24)"
    assert tab.plot("score-99", "plot.layout.paper_bgcolor") == "#181818"
    assert "rgb(24, 24, 24)" not in tab.download("#figure-score-99 .save")[1]

    names = dict(tab.plot("score-99", "plot.layout.annotations.map((a) => [a.font.color, a.text])"))
    lines = tab.plot(
        "score-99", "plot.data.filter((t) => t.name).map((t) => [t.line.color, t.name])"
    )
    assert len(names) == 3
    assert all(name in names[colour] for colour, name in lines)


def test_a_long_table_unfolds(pages, visit):
    tab = visit(pages["reproduction"])
    rows = tab.page.locator("#table-hits tbody tr:visible")
    assert rows.count() == 12
    tab.click(".unfold input")
    assert rows.count() == 50


def test_paper_gets_every_level_and_figures_of_its_own_width(pages, visit):
    tab = visit(pages["run"])
    tab.page.emulate_media(media="print")
    tab.page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert tab.page.locator("[id^=table-ranking]:visible").count() == 2
    assert tab.page.locator("nav:visible, .controls:visible, .save:visible").count() == 0
    for name in ("forecasts-99", "qq", "e-values-99"):
        assert tab.plot(name, "plot.layout.width - plot.clientWidth") in (-1, 0)
