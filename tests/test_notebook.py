"""The notebook runs in a real Jupyter kernel, where a user's class lives in `__main__`."""

from pathlib import Path

import pytest

NOTEBOOK = Path(__file__).parents[1] / "examples" / "walkthrough.ipynb"


@pytest.mark.slow
def test_the_notebook_ends_in_a_table_and_a_figure(tmp_path, monkeypatch):
    nbclient, nbformat = map(pytest.importorskip, ("nbclient", "nbformat"))
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # starting workers would take most of the time
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()

    shown = str([cell.get("outputs") for cell in notebook.cells])
    assert "toprule" in shown and "bottleneck" in shown and "image/png" in shown
    assert (tmp_path / "series.pdf").read_bytes().startswith(b"%PDF")
