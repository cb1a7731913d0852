"""Each example runs in a new process, and prints what it promises."""

import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parent.parent / "examples"
PRINTED = {
    "asset_embedding": "kupiec",
    "compare_models": "caviar",
    "covariates": "gjr-vix",
    "cross_asset_attention": "attention",
    "daily_forecast": "The book is worth",
    "dissertation": "H1.3",
    "garch_informed_loss": "informed",
    "own_network": "the neural network Attention (your own",
    "own_trainer": "dmlp",
    "sklearn_learner": "GammaGLM",
}


def test_every_example_is_run_and_listed():
    listed = (EXAMPLES.parent / "docs" / "examples.md").read_text(encoding="utf-8")
    assert {path.stem for path in EXAMPLES.glob("*.py")} == set(PRINTED)
    assert [name for name in PRINTED if f"{name}.py" not in listed] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", PRINTED)
def test_an_example_runs(name, tmp_path):
    command = [sys.executable, EXAMPLES / f"{name}.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    assert PRINTED[name] in done.stdout
