"""Read files of growing length, and compare with pandas when it is told their format.

    python scripts/benchmark_reader.py [--rows 250000 1000000]

It fails if a value is misread, if time or memory grows faster than the rows, or if a file
past the size limit is not refused. It needs Linux or macOS.
"""

import argparse
import gzip
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dlrisk.core.errors import DlriskError
from dlrisk.data.cells import MOST_BYTES
from dlrisk.data.series.reader import read_series

DIALECTS: dict[str, dict[str, Any]] = {
    "date,close": {"sep": ",", "decimal": ".", "date_format": "%Y-%m-%d %H:%M:%S"},
    "bars, German": {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M"},
}
MOST_GROWTH = 1.5  # of the cost of a row, from the shortest file to the longest


def write(path: Path, rows: int, dialect: str) -> float:
    """Write a file, and give the sum of its closes."""
    close = (100 * np.exp(np.random.default_rng(0).normal(0, 5e-4, rows).cumsum())).round(4)
    names = ["Close"] if dialect == "date,close" else ["Open", "High", "Low", "Close", "Volume"]
    index = pd.date_range("2000-01-03", periods=rows, freq="min", name="Date")
    pd.DataFrame(dict.fromkeys(names, close), index).to_csv(path, **DIALECTS[dialect])
    return float(close.sum())


def peak_megabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def measure(path: Path, dialect: str, total: float) -> dict[str, float]:
    before, start = peak_megabytes(), time.process_time()
    reading = read_series(path)
    seconds, megabytes = time.process_time() - start, peak_megabytes() - before
    if not np.isclose(reading.values.sum(), total, rtol=1e-12):
        raise SystemExit(f"{dialect} was misread.")
    start = time.process_time()
    pd.read_csv(path, index_col=0, parse_dates=True, **DIALECTS[dialect])
    ratio = seconds / (time.process_time() - start)
    return {"cpu_s": seconds, "memory_mb": megabytes, "times_pandas": ratio}


def apart(function: Any, *arguments: Any) -> Any:
    """Call in a new process, whose peak memory is that of this call alone."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def seconds_to_refuse(path: Path) -> float:
    path.write_bytes(gzip.compress(b"1.5\n" * (MOST_BYTES // 400)) * 2000)
    start = time.process_time()
    try:
        read_series(path)
    except DlriskError:
        return time.process_time() - start
    raise SystemExit("A file past the limit was read.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[250_000, 1_000_000])
    sizes, results = sorted(parser.parse_args().rows), []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "prices.csv"
        for dialect in DIALECTS:
            for rows in sizes:
                found = apart(measure, path, dialect, apart(write, path, rows, dialect))
                size = path.stat().st_size / 1e6
                results.append({"dialect": dialect, "rows": rows, "file_mb": size, **found})
        refusal = seconds_to_refuse(path)
    table = pd.DataFrame(results)
    print(table.round(1).to_string(index=False))
    print(
        f"A gzip file that unpacks to {20 * MOST_BYTES / 1e9:.0f} GB is refused in {refusal:.1f} s."
    )
    per_row = table[["cpu_s", "memory_mb"]].div(table["rows"], axis=0).groupby(table["dialect"])
    if (per_row.last() > MOST_GROWTH * per_row.first()).any(axis=None):
        raise SystemExit("The cost of a row grows with the length of the file.")


if __name__ == "__main__":
    main()
