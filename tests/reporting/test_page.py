import base64
import html
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dlrisk.reporting.html import pack
from dlrisk.reporting.page import document_of, write_report
from dlrisk.reporting.parts.common import level_name
from dlrisk.reporting.parts.network import training_figure
from dlrisk.storage.results import read_results, write_results
from tests.backtests.tables import scored_days
from tests.reporting import samples
from tests.reporting.samples import HOSTILE, SCRIPT


def unpack(packed):
    codes = np.frombuffer(base64.b64decode(packed["codes"]), "<u2")
    values = packed["scale"] * np.sinh(packed["low"] + packed["step"] * codes)
    return np.where(codes == 65535, np.nan, values)


def visible(path):
    """The page without its scripts and styles."""
    text = path.read_text(encoding="utf-8")
    return text[text.index("<body>") : text.index('<script type="application/json"')]


def rows_of(path, name):
    table = visible(path).split(f'id="table-{name}"')[1].split("</tbody>")[0].split("<tbody>")[1]
    return [
        [html.unescape(re.sub("<.*?>", "", cell)) for cell in re.findall("<td.*?</td>", row)]
        for row in table.split("</tr>")[:-1]
    ]


def chart_of(results, name):
    return next(figure.chart for figure in document_of(results).figures if figure.name == name)


def drawn(chart, model):
    return [series for series in chart.series if series.model == model]


def with_forecasts(results, table):
    return replace(results, tables={**results.tables, "forecasts": table})


def test_a_run_answers_the_questions_in_order(pages, study):
    page = visible(pages["run"])
    blocks = re.findall(r'id="(?:table|figure)-([a-z-]+?)(?:-[\d.]+)?"', page)
    assert list(dict.fromkeys(blocks)) == [
        *("verdict", "ranking", "forecasts", "next-day", "score", "hits", "traffic-light"),
        *("zones", "fluctuation", "murphy-var", "murphy-es", "e-values", "diebold-mariano"),
        *("weights", "training", "qq", "acf", "mean-excess", "tests", "measures"),
    ]
    opening = html.unescape(re.sub("<.*?>", "", page[: page.index("table-verdict")]))
    assert all(sentence in opening for sentence in study.facts["verdict"])
    assert re.findall(r"Table (\d)<.*?\. Ranking", page) == ["2", "2"]
    assert "Is the hit rate right?" in page


def test_tables_show_the_stored_numbers(pages, study):
    next_day = study.tables["next_day"].query("model == 'hs'")[["var", "es"]].to_numpy().ravel()
    (row,) = (row for row in rows_of(pages["run"], "next-day") if row[0] == "hs")
    np.testing.assert_allclose(np.array(row[1:], float), 100 * next_day, atol=0.005)

    ranking = study.tables["ranking"].query("level == 0.99")
    for row, stored in zip(rows_of(pages["run"], "ranking-99"), ranking.itertuples(), strict=True):
        assert row[1] == stored.model
        assert float(row[2].replace("−", "-")) == pytest.approx(stored.score, abs=5e-5)
        assert row[3] == str(stored.hits)
        assert row[4].startswith("✓pass" if stored.passes else "✗")
        assert row[5] == f"{stored.kupiec_p:.3f}"
        assert row[-1] == "not tested"

    best, second = study.tables["ranking"]["model"].iloc[:2]
    comparison = (
        study.tables["pairs"].set_index(["level", "model", "rival"]).loc[0.975, best, second]
    )
    assert rows_of(pages["run"], "diebold-mariano-97.5")[0][3] == f"−{-comparison['statistic']:.1f}"


@pytest.mark.parametrize("kind", ["run", "hostile"])
def test_the_figures_agree_with_the_ranking(every_kind, kind):
    ranking = every_kind[kind].tables["ranking"]
    scores = ranking.set_index(["model", "level"])["score"]
    figures = {figure.name: figure for figure in document_of(every_kind[kind]).figures}
    for row in ranking.itertuples():
        cumulative, forecasts = (
            figures[f"{n}-{level_name(row.level)}"] for n in ("score", "forecasts")
        )
        benchmark = cumulative.title.removeprefix("Cumulative score against ").rpartition(" at ")[0]
        lead = row.days * (row.score - scores[benchmark, row.level])
        assert len(drawn(forecasts.chart, row.model)[-1].x) == row.hits
        assert drawn(cumulative.chart, row.model)[0].y[-1] == pytest.approx(lead, abs=1e-6)


def test_the_traffic_light_follows_the_basel_table(study):
    table = study.tables["forecasts"].copy()
    table["return"] = np.where(table["date"].rank(method="dense").between(301, 312), -1.0, 0.0)
    spells = [
        (first, end, bars.name)
        for bars in chart_of(with_forecasts(study, table), "traffic-light-99").series
        for first, end, row in zip(bars.base, bars.x, bars.y, strict=True)
        if row == 0
    ]
    # Hits on days 300 to 311: the fifth is yellow and the tenth red, until they are 250 days old.
    assert sorted(spells) == [
        (249, 304, "Green"),
        (304, 309, "Yellow"),
        (309, 552, "Red"),
        (552, 557, "Yellow"),
        (557, 599, "Green"),
    ]


def test_a_backtest_keeps_its_unit_and_each_model_its_own_days(pages, every_kind):
    stored = every_kind["backtest"].tables["forecasts"].query("model == 'late'")["var"]
    line, _hits = drawn(chart_of(every_kind["backtest"], "forecasts-99"), "late")
    np.testing.assert_allclose(line.y, -stored)
    assert line.x[0] == 200
    assert "Needs ES forecasts" in visible(pages["backtest"])


def test_the_page_names_the_period_the_networks_and_the_audit(study, tmp_path):
    rival = {"name": "hs", "origin": "trained", "summary": "It was trained too."}
    facts = {"rival_networks": [rival], "audit": "Nothing was checked.", "notices": ["gru failed."]}
    facts["data"] = study.facts["data"] | {"frequency": "week"}
    page = visible(write_report(replace(study, facts=study.facts | facts), tmp_path))
    for words in ("1 week", "for the week after", "600 weeks", "dmlp, hs", "Nothing was checked."):
        assert words in page
    assert page.index("gru failed.") < page.index("table-verdict")


def test_a_lead_is_shaded_where_it_was_significant(study):
    table = study.tables["forecasts"].copy()
    late = (table["model"] == "hs") & (table["date"].rank(method="dense") > 400)
    table.loc[late, ["var", "es"]] *= 100
    (line,) = drawn(chart_of(with_forecasts(study, table), "score-97.5"), "hs")
    first, last = line.shaded[-1]
    assert 400 - 180 < first < 400
    assert last == 599


def test_a_sure_gain_keeps_its_sign(pages):
    ((_, var, _),) = rows_of(pages["one-model-sure-gain"], "next-day")
    assert var.startswith("−")
    assert "figure-score" not in visible(pages["one-model-sure-gain"])


def test_a_pruned_trial_is_never_the_best_so_far(every_kind):
    history = chart_of(every_kind["tuning"], "history").series[0]
    assert list(history.y) == [-3.1, -3.1, -3.1, -3.1, -3.3, -3.3]


def numbers(texts):
    return [float(text.replace("−", "-")) for text in texts]


def test_many_series_show_the_pooled_difference_first_and_the_worst_series_first(pages, every_kind):
    table, page = every_kind["panel"].tables["forecasts"], pages["panel"]
    daily = {
        name: scored_days(rows.query("model != 'hs'"), 0.95)
        for name, rows in table.groupby("series")
    }
    expected = pd.Series(
        {name: (days["dmlp"] - days["mean"]).mean() for name, days in daily.items()}
    )
    expected = expected.sort_values(ascending=False)

    assert re.search(r'id="table-(\w+)', visible(page))[1] == "verdict"
    (row,) = (row for row in rows_of(page, "verdict") if row[:2] == ["95%", "mean"])
    difference, low, high = numbers(row[3:6])
    assert difference == pytest.approx(expected.mean(), abs=1e-4)
    assert low < difference < high

    rows = rows_of(page, "series-95")
    assert [row[0] for row in rows] == list(expected.index)
    assert numbers(row[1] for row in rows) == pytest.approx(list(expected), abs=1e-3)
    chart = chart_of(every_kind["panel"], "series-95")
    assert chart.y.names == list(expected.index)
    assert all((np.less(bars.x, 0) == (bars.name == "Better")).all() for bars in chart.series)
    assert ["=1+1", "The series is too short."] in [row[:2] for row in rows_of(page, "failures")]


@pytest.mark.parametrize("name", ["summary", "periods"])
def test_the_levels_stand_side_by_side_in_one_latex_table(pages, every_kind, name):
    latex = (pages["panel"].parent / "latex" / f"{name}.tex").read_text(encoding="utf-8")
    (line,) = (line for line in latex.splitlines() if "mean & " in line)
    stored = every_kind["panel"].tables[name].query("model == 'mean'").sort_values("level")
    assert re.findall(r"\$-\$([\d.]+)", line) == [f"{-score:.4f}" for score in stored["fz0"]]
    assert latex.count(r"\begin{tabular}") == 1


@pytest.mark.parametrize("kind", ["benchmark", "panel"])
def test_released_folders_of_many_series_show_each_series(kind, tmp_path):
    results = read_results(Path(__file__).parents[1] / "fixtures" / "v2" / kind)
    rows = rows_of(write_report(results, tmp_path), "series-95")
    assert {row[0] for row in rows} == set(results.tables["scores"]["series"])
    if kind == "benchmark":
        stored = results.tables["scores"].query("model == 'dmlp'")["less_peer"]
        assert numbers(row[1] for row in rows) == pytest.approx(sorted(stored)[::-1], abs=0.005)


def test_a_hint_on_a_models_hits_is_a_footnote_of_its_result(study):
    ranking = study.tables["ranking"]
    ranking = ranking.assign(hint=np.where(ranking["model"] == "hs", "Another rule helps.", ""))
    document = document_of(replace(study, tables=study.tables | {"ranking": ranking}))
    (table,) = (table for table in document.tables if table.name == "ranking-97.5")
    noted = {row[1].text: table.footnotes[row[4].note] for row in table.rows if row[4].note}
    assert noted == {"hs": "Another rule helps."}


def test_learning_curves_start_at_epoch_0_and_name_each_cut_off():
    rows = [
        (cutoff, 0, epoch, np.nan if epoch == 0 else 2 - epoch, start - epoch)
        for cutoff, start in (("2009-12-31", 5), ("2019-12-31", 7))
        for epoch in range(3)
    ]
    columns = ["cutoff", "member", "epoch", "train_loss", "validation_loss"]
    lines = training_figure(pd.DataFrame(rows, columns=columns)).chart.series
    named = {line.name: (line.x[0], line.y[0]) for line in lines if line.name}
    assert named == {"To 2009-12-31": (0, 5), "To 2019-12-31": (0, 7)}
    assert len({line.colour for line in lines}) == 2


def test_distributions_get_their_scores_and_a_histogram_each(study):
    low = np.arange(4) / 4
    densities = {"hs": [2, 0, 0, 2], "dmlp": [1, 1, 1, 1]}
    pit = pd.concat(
        pd.DataFrame({"model": model, "low": low, "high": low + 0.25, "count": 1, "density": each})
        for model, each in densities.items()
    )
    scores = {"model": ["hs", "dmlp"], "crps": [0.2, 0.1], "log_score": [np.nan, 3], "qlike": 1.0}
    tables = study.tables | {"pit": pit, "distribution": pd.DataFrame(scores)}
    results = replace(study, tables=tables)
    (table,) = (table for table in document_of(results).tables if table.name == "distribution")
    assert [[cell.text for cell in row[:3]] for row in table.rows] == [
        ["dmlp", "0.10000", "3"],
        ["hs", "0.20000", "–"],
    ]
    (bars,) = chart_of(results, "pit-2").series
    assert (list(bars.x), list(bars.y)) == (list(low + 0.125), densities["hs"])


def test_the_verdicts_table_and_the_zones_agree_with_the_pairs(pages, study):
    pairs = study.tables["pairs"].query("model == 'dmlp' and level == 0.975").set_index("rival")
    hardest = pairs["difference"].idxmax()
    row = rows_of(pages["run"], "verdict")[0]
    assert (row[0], row[3]) == ("97.5%", hardest)
    assert numbers(row[5:8]) == pytest.approx(
        list(pairs.loc[hardest, ["difference", "p_value", "adjusted_p"]]), abs=6e-4
    )
    zones = visible(pages["run"]).split('id="table-zones-97.5"')[1].split("</table>")[0]
    assert zones.count("✓") == ((pairs["adjusted_p"] < 0.05) & (pairs["difference"] < 0)).sum()


def test_a_reproduction_shows_every_printed_digit(pages):
    assert rows_of(pages["reproduction"], "comparison-1-table-9") == [
        ["Kupiec of hs", "203.29", "203.291", "0.001", "✓matches"],
        [SCRIPT, "166", "150", "−16", "✗differsa"],
    ]


def test_hostile_names_stay_text(pages, every_kind, tmp_path):
    for path in pages.values():
        assert SCRIPT not in path.read_text(encoding="utf-8")
        assert all(SCRIPT not in tex.read_text("utf-8") for tex in path.parent.glob("latex/*"))
    assert set(HOSTILE) <= {row[1] for row in rows_of(pages["hostile"], "ranking-99")}

    write_results(every_kind["hostile"], tmp_path)
    for path in tmp_path.glob("*.csv"):
        cells = pd.read_csv(path, header=None, dtype=str).stack().dropna()
        assert not cells.str.startswith("=").any()


def test_every_kind_is_rebuilt_byte_for_byte(pages, every_kind, tmp_path):
    for name, results in every_kind.items():
        write_results(results, tmp_path / name)
        rebuilt = write_report(read_results(tmp_path / name), tmp_path / name)
        assert rebuilt.read_bytes() == pages[name].read_bytes(), name


def test_the_command_rebuilds_a_page_or_says_why_not(cli, every_kind, tmp_path):
    write_results(every_kind["credit"], tmp_path / "book")
    outcome = cli("report", "book")
    assert (outcome.status, "report.html" in outcome.out) == (0, True)
    assert (tmp_path / "book" / "latex" / "book.tex").is_file()

    assert "no folder" in cli("report", "nowhere").err
    write_results(replace(every_kind["credit"], kind="run"), tmp_path / "book")
    before = (tmp_path / "book" / "report.html").read_bytes()
    outcome = cli("report", "book")
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    assert (tmp_path / "book" / "report.html").read_bytes() == before


@pytest.mark.slow
def test_thirty_years_of_sixteen_models_stay_under_ten_megabytes(tmp_path):
    models = ("dmlp", "mean", *(f"model-{number}" for number in range(14)))
    settings = samples.BacktestSettings(draws=99)
    results = samples.run_results(models, (0.975, 0.99, 0.995), 30 * 261, settings=settings)
    assert write_report(results, tmp_path).stat().st_size < 10_000_000


@given(st.lists(st.floats(1e-3, 1) | st.just(np.nan), min_size=5), st.floats(-1e9, 1e9))
def test_packing_keeps_three_digits_beside_a_wild_value(values, wild):
    values = np.array([*values, 0.5, 0.5, wild])
    np.testing.assert_allclose(unpack(pack(values)), values, rtol=1e-3, atol=5e-4)
