import sys
from types import SimpleNamespace

import pytest

from dlrisk.runtime.progress import progress


@pytest.mark.parametrize("has_kernel", [True, False])
def test_a_notebook_gets_one_output_that_is_emptied_at_the_end(monkeypatch, has_kernel):
    outputs = []

    def display(content, **_):
        outputs.append(frames := [content["text/html"]])
        return SimpleNamespace(update=lambda content, raw: frames.append(content["text/html"]))

    shell = SimpleNamespace(kernel=None) if has_kernel else object()
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=display))
    monkeypatch.setattr("dlrisk.runtime.progress._SECONDS_BETWEEN_DRAWINGS", 0)
    with progress("<Studies>", 2) as advance:
        advance()
        with progress("Fitting"):
            pass
    assert len(outputs) == has_kernel
    for *_, nested, last in outputs:
        assert "&lt;Studies&gt; 1/2" in nested
        assert "Fitting" in nested
        assert last == ""
