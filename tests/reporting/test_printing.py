"""Figures for a notebook and a paper."""

import shutil
import subprocess

import numpy as np
import pytest
from matplotlib.figure import Figure

from dlrisk import DlriskError
from dlrisk.reporting.page import document_of
from dlrisk.storage.results import write_results
from tests.reporting.samples import SCRIPT


def test_a_figure_shows_the_stored_forecasts_of_the_chosen_days(study):
    figure = study.plot("forecasts", level=0.975, models="hs", start="2013", end="2013-06")
    table = study.tables["forecasts"].query("model == 'hs' and level == 0.975").set_index("date")
    stored, (axes,) = table["2013":"2013-06"], figure.axes
    (line,) = (line for line in axes.lines if line.get_label() == "hs: −VaR")
    assert isinstance(figure, Figure)
    np.testing.assert_allclose(line.get_ydata(), -100 * stored["var"])
    assert axes.get_ylim()[0] < -100 * stored["es"].max()


def test_models_differ_in_more_than_colour(study):
    lines = study.plot("forecasts", models=["dmlp", "mean", "hs"]).axes[0].lines
    dashes = {str(line._unscaled_dash_pattern) for line in lines if "VaR" in line.get_label()}
    assert len(dashes) == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"name": "forcasts"}, "Did you mean 'forecasts'"),
        ({"name": "hits", "level": 0.9}, "Its levels: 0.975, 0.99"),
        ({"name": "qq", "start": "2013"}, "not over time"),
        ({"models": ["garch"]}, "Unknown model"),
        ({"start": "1990", "end": "1991"}, "The figure covers"),
    ],
)
def test_a_mistake_names_its_cure(study, arguments, message):
    with pytest.raises(DlriskError, match=message):
        study.plot(**arguments)


def test_a_notebook_gets_users_text_as_text(every_kind):
    results = every_kind["hostile"]
    for shown in (results._repr_html_(), results.plot("score")._repr_html_()):
        assert SCRIPT not in shown
    assert "&lt;script&gt;" in results._repr_html_()


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["hostile", "panel", "sweep", "tuning"])
def test_the_command_writes_every_figure_as_pdf(cli, every_kind, tmp_path, kind):
    write_results(every_kind[kind], tmp_path / kind)
    assert cli("report", kind, "--pdf").status == 0
    written = sorted((tmp_path / kind / "figures").glob("*.pdf"))
    assert {path.stem for path in written} == {
        f.name for f in document_of(every_kind[kind]).figures
    }
    if shutil.which("pdffonts"):
        fonts = subprocess.check_output(["pdffonts", written[0]], text=True)
        assert "TrueType" in fonts and "Type 3" not in fonts
