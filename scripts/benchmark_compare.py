"""The time and peak memory of `dlrisk compare` on a long Parquet file.

    python scripts/benchmark_compare.py [--series 500] [--days 2500]

The file has five models at two levels, and each series lacks a few days of its own. The command
runs in a process of its own, from start-up to the finished report. The target is a minute and 3 GB
on two cores. It needs a system with getrusage, such as Linux or macOS.
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet
from scipy import stats

LEVELS, ERRORS = (0.975, 0.995), (0.02, 0.05, 0.1, 0.2, 0.3)


def write_forecasts(path: Path, series: int, days: int) -> None:
    """Correlated t(5) returns, and models that see their volatility with more or less error."""
    rng, dates = np.random.default_rng(0), pd.bdate_range("2010-01-04", periods=days)
    market, turmoil = rng.standard_normal(days), np.sqrt(rng.chisquare(5, days) / 5)
    writer = None
    for number in range(series):
        scale = 0.01 * np.exp(0.5 * np.sin(np.arange(days) / 40 + rng.random()))
        returns = scale * (0.6 * market + 0.8 * rng.standard_normal(days)) / turmoil
        blocks, traded = [], rng.random(days) > 0.004
        for model, error in enumerate(ERRORS):
            seen = scale * np.exp(error * rng.standard_normal(days))
            for level in LEVELS:
                var = stats.t.ppf(level, 5)
                es = stats.t.pdf(var, 5) / (1 - level) * (5 + var**2) / 4
                keys = {"series": f"S{number}", "date": dates, "model": f"m{model}", "level": level}
                block = {**keys, "return": returns, "var": var * seen, "es": es * seen}
                blocks.append(pd.DataFrame(block)[traded])
        table = pa.Table.from_pandas(pd.concat(blocks), preserve_index=False)
        writer = writer or parquet.ParquetWriter(path, table.schema)
        writer.write_table(table)
    if writer:
        writer.close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=500)
    parser.add_argument("--days", type=int, default=2500)
    options = parser.parse_args()
    with TemporaryDirectory() as folder:
        write_forecasts(file := Path(folder, "long.parquet"), options.series, options.days)
        command = [sys.executable, "-m", "dlrisk", "compare", file, "--out", Path(folder, "out")]
        began = time.perf_counter()
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
        seconds = time.perf_counter() - began
        if status:
            sys.exit("dlrisk compare failed.")
        scored = pd.read_csv(Path(folder, "out", "scores.csv"))["series"].nunique()
    gigabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    print(
        f"{scored:,} series of {options.days:,} days: {seconds:.1f} s, "
        f"{usage.ru_utime + usage.ru_stime:.1f} s of CPU, {gigabytes:.2f} GB at the peak."
    )


if __name__ == "__main__":
    main()
