"""Time and memory to read and grid made-up logbooks of several sizes. It needs Linux.

python benchmarks/logbook.py [--rows N ...]
"""

import argparse
import multiprocessing
import re
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from fleetwake.app import grid_logbook

SCENARIO = {
    "years": 1,
    "sea": {"lon": [-160, -150], "lat": [0, 10], "cell_degrees": 0.2},
    "ports": {"home": {"lon": -155, "lat": 5}},
    "species": {"fish": {"unfished_biomass_t": 1}},
    "fleets": {"boats": {"vessels": 1}},
}
STYLES = {"plain": {}, "semicolons, decimal commas": {"sep": ";", "decimal": ","}}


def write_trips(path: Path, rows: int, style: str) -> None:
    rng = np.random.default_rng(0)
    date = pd.date_range("2000-01-01", "2019-12-31").strftime("%d/%m/%Y").to_numpy()
    numbers = {"lon": (-160, -150), "lat": (0, 10), "days": (0.5, 9), "catch_kg": (0, 5000)}
    table = {name: rng.uniform(*ends, rows).round(4) for name, ends in numbers.items()}
    table |= {"date": rng.choice(date, rows), "vessel": rng.integers(1, 2000, rows)}
    pd.DataFrame(table | {"trip": np.arange(rows)}).to_csv(path, index=False, **STYLES[style])


def peak_mb() -> float:
    """Of this process alone: `getrusage` would start from its parent's."""
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def measure(small: Path, path: Path) -> tuple[float, float]:
    """Seconds, and the rise in peak memory in MB, once a small file has loaded the libraries."""
    grid_logbook(SCENARIO | {"logbook": {"file": str(small)}})
    before, start = peak_mb(), time.perf_counter()
    grid_logbook(SCENARIO | {"logbook": {"file": str(path)}})
    seconds = time.perf_counter() - start
    return seconds, peak_mb() - before


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[250_000, 1_000_000, 4_000_000])
    parser.add_argument("--styles", nargs="+", choices=STYLES, default=list(STYLES))
    given = parser.parse_args(arguments)
    # Each measure has a process of its own, since a peak of memory cannot be reset.
    fresh = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1)
    with tempfile.TemporaryDirectory() as folder, fresh:
        small, path = Path(folder, "small.csv"), Path(folder, "trips.csv")
        write_trips(small, 100, "plain")
        grid_logbook(SCENARIO | {"logbook": {"file": str(small)}})  # keeps the coastline
        print(f"{'':28}{'rows':>10}  seconds      MB")
        for style in given.styles:
            for rows in given.rows:
                fresh.submit(write_trips, path, rows, style).result()
                seconds, megabytes = fresh.submit(measure, small, path).result()
                print(f"{style:28}{rows:>10,}  {seconds:7.1f}  {megabytes:6.0f}", flush=True)


if __name__ == "__main__":
    main()
