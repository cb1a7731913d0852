"""Training's speed and memory, against a bare torch loop, neuralforecast and another checkout.

python scripts/benchmark_training.py speed [--against PATH]
python scripts/benchmark_training.py memory SERIES [--one-tail] [--epoch-size ROWS]

`speed` gives targets a second of CPU time on one core. Each contestant runs in a process of its
own, and is timed from the end of its first epoch, which leaves the preparation out. PATH is another
checkout of dlrisk. neuralforecast takes part if it is installed.

`memory` pretrains on simulated series of 5,000 days, with an empty cache, and gives the peak
resident memory. Eight quick base models stand in for the default eight, and take as much room.
"""

import argparse
import json
import logging
import os
import subprocess
import sys
import tempfile
import time
import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import Any

DAYS, WIDTH, SEQUENCES, BATCH = 250, 24, 32, 2048
QUANTILES = [0.005, 0.01, 0.025, 0.05, 0.1]
LSTM = {"body": "lstm", "days": DAYS, "width": WIDTH, "members": 1, "depth": 1, "head": "pareto"}
LSTM |= {"inputs": ["returns"], "activations": ["tanh"], "noise": 0, "dropout": 0}
SMALL = {"members": 1, "activations": ["relu"], "dropout": 0, "noise": 0, "loss": "pinball"}
JOBS: dict[str, dict[str, Any]] = {
    "default ensemble": {"batch_size": BATCH, "epochs": 9},
    "dmlp-2's ensemble": {"batch_size": BATCH, "epochs": 9, "name": "dmlp-2"},
    "one MLP": {**SMALL, "head": "pareto", "batch_size": BATCH, "epochs": 41},
    "LSTM": {**LSTM, "batch_size": SEQUENCES, "epochs": 3, "epoch_size": 1024},
}


def clock() -> Any:
    """A Lightning callback that notes the CPU time and the targets after the first epoch."""
    from lightning import Callback

    class Clock(Callback):
        targets, began, ended = 0, 0.0, 0.0

        def on_train_batch_end(self, trainer: Any, *step: Any) -> None:
            self.targets += len(step[2].targets) if trainer.current_epoch else 0
            self.ended = time.process_time()
            self.began = self.began if trainer.current_epoch else self.ended

    return Clock()


def ours(job: str) -> dict[str, float]:
    import dlrisk
    from dlrisk.network.settings import NetworkSettings

    keys = {"weights": "scratch", "validation": 0, **JOBS[job]}
    if "simulated" in NetworkSettings.model_fields:
        keys["simulated"] = 0
    else:  # a release in which dmlp-2 was the default
        keys.pop("name", None)
    alone = {"mirror": False, "variety": False, "cutoffs": [2022], "models": ["hs", "mhs"]}
    trainer = {"accelerator": "cpu", "callbacks": [timed := clock()]}
    returns = dlrisk.read_returns()[: 500 + 3 * BATCH]
    network = dlrisk.train_network(
        returns, network=keys, trainer=trainer, workers={"jobs": 1}, **alone
    )
    sizes = [each.numel() for key, each in network.stages[0].weights.items() if "weight" in key]
    # Two operations a weight, forward and for both gradients. The inputs need no gradient.
    flops = 6 * sum(sizes) - 2 * sizes[0]
    return {"rate": timed.targets / (timed.ended - timed.began), "flops": flops}


def bare_loop(_: str) -> dict[str, float]:
    """The same LSTM and dense layer on ready-made batches, with the pinball loss."""
    import torch

    lstm = torch.nn.LSTM(3, WIDTH, batch_first=True)
    dense = torch.nn.Sequential(
        torch.nn.Linear(WIDTH, WIDTH), torch.nn.Tanh(), torch.nn.Linear(WIDTH, len(QUANTILES))
    )
    optimizer = torch.optim.AdamW([*lstm.parameters(), *dense.parameters()])
    inputs, targets = torch.randn(SEQUENCES, DAYS, 3), torch.randn(SEQUENCES, DAYS, 1)
    p, ends = torch.tensor(QUANTILES), []
    for _step in range(61):
        errors = targets - dense(lstm(inputs)[0])
        optimizer.zero_grad()
        (errors.relu() - p * errors).mean().backward()
        optimizer.step()
        ends.append(time.process_time())
    return {"rate": 60 * SEQUENCES * DAYS / (ends[-1] - ends[0])}


def matrix_product(_: str) -> dict[str, float]:
    """The floating-point operations a second of one large product."""
    import torch

    square, ends = torch.randn(1024, 1024), []
    for _step in range(21):
        square @ square
        ends.append(time.process_time())
    return {"rate": 20 * 2 * 1024**3 / (ends[-1] - ends[0])}


def neuralforecast(job: str) -> dict[str, float]:
    """Its MLP on as many inputs as ours, or its LSTM, which has one target a window."""
    import pandas as pd
    from neuralforecast import NeuralForecast, models
    from neuralforecast.losses.pytorch import MQLoss

    import dlrisk

    returns, size = dlrisk.read_returns(), SEQUENCES if job == "LSTM" else BATCH
    keys = {"h": 1, "loss": MQLoss(quantiles=QUANTILES), "windows_batch_size": size}
    keys |= {"accelerator": "cpu", "logger": False, "enable_progress_bar": False}
    if job == "LSTM":
        keys |= {"input_size": DAYS, "encoder_n_layers": 1, "encoder_hidden_size": WIDTH}
        kind, keys = models.LSTM, keys | {"decoder_hidden_size": WIDTH}
    else:
        inputs = dlrisk.dataset(returns, models=["hs"]).features.shape[1]
        kind, keys = models.MLP, keys | {"input_size": inputs, "num_layers": 2, "hidden_size": 48}
    table = pd.DataFrame({"unique_id": 0, "ds": range(len(returns)), "y": returns.to_numpy()})
    seconds = []
    for steps in (5, 5, 105):  # the first fills the caches
        began = time.process_time()
        NeuralForecast([kind(max_steps=steps, **keys)], freq=1).fit(table)
        seconds.append(time.process_time() - began)
    return {"rate": 100 * size / (seconds[2] - seconds[1])}


def measured(contestant: Any, *jobs: str, checkout: Path | None = None) -> list[dict[str, float]]:
    """Some jobs' results from a new process."""
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    path = {"PYTHONPATH": str(checkout.resolve())} if checkout else {}
    command = [sys.executable, __file__, "job", contestant.__name__, *jobs]
    environment = os.environ | threads | path
    done = subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout.splitlines()[-1])


def speed(against: Path | None) -> None:
    own = dict(zip(JOBS, measured(ours, *JOBS), strict=True))
    others = {"a bare torch loop": {"LSTM": measured(bare_loop, "LSTM")[0]}}
    if against:
        others[str(against)] = dict(zip(JOBS, measured(ours, *JOBS, checkout=against), strict=True))
    if find_spec("neuralforecast"):
        jobs = ("one MLP", "LSTM")
        others["neuralforecast"] = dict(zip(jobs, measured(neuralforecast, *jobs), strict=True))
    peak = measured(matrix_product, "")[0]["rate"]
    for job, result in own.items():
        print(f"{job}: {result['rate']:,.0f} targets a second")
        if "ensemble" in job:
            share = result["rate"] * result["flops"] / peak
            print(f"  {share:.0%} of the core's {peak / 1e9:.0f} GFLOP/s")
        for name, results in others.items():
            if rate := results.get(job, {}).get("rate"):
                print(f"  {result['rate'] / rate:.2f} times {name} ({rate:,.0f})")


def memory(series: int, one_tail: bool, epoch_size: int | None) -> None:
    import resource

    import dlrisk

    models = [
        {"name": "ewma-normal", "label": f"ewma-{step}", "params": {"decay": 0.9 + step / 100}}
        for step in range(8)
    ]
    network = {"epochs": 1, "epoch_size": epoch_size}
    keys = {"cutoffs": [2030], "mirror": not one_tail, "trainer": "cpu", "workers": {"jobs": 1}}
    with tempfile.TemporaryDirectory() as folder:
        os.environ["DLRISK_CACHE"] = folder
        markets = dlrisk.simulate(series, days=5000, seed=1, kinds="stock")
        results = dlrisk.pretrain(markets, f"{folder}/out", network=network, models=models, **keys)
        days = results.tables["cutoffs"]["days"][0]
    usage = resource.getrusage(resource.RUSAGE_SELF)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    seconds = usage.ru_utime + usage.ru_stime
    print(
        f"{series} series, {days:,} training rows: {peak / 1e9:.2f} GB, {seconds:.0f} CPU seconds"
    )


def main() -> None:
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    if sys.argv[1:2] == ["job"]:
        print(json.dumps([globals()[sys.argv[2]](job) for job in sys.argv[3:]]))
        return
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("speed").add_argument("--against", type=Path)
    sizes = commands.add_parser("memory")
    sizes.add_argument("series", type=int)
    sizes.add_argument("--one-tail", action="store_true")
    sizes.add_argument("--epoch-size", type=int)
    given = vars(parser.parse_args())
    {"speed": speed, "memory": memory}[given.pop("command")](**given)  # type: ignore[operator]


if __name__ == "__main__":
    main()
