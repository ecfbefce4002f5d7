"""Print the figures of docs/benchmarks.md."""

import argparse
import os
import platform
import warnings

import classes
import commands
import draws
import logbook
import numba
import rules
import scenario_speed
import speedups
import trips
import waiting
from timing import Effort

from fleetwake.spatial import ControlWarning

PARTS = {
    "fleet": scenario_speed.fleet,
    "fish": scenario_speed.fish,
    "loop": scenario_speed.loop,
    "large": scenario_speed.large,
    "start": commands.start,
    "demo": waiting.demo,
    "compiling": waiting.compiling,
    "memory": waiting.memory,
    "added": waiting.added,
    "variants": waiting.variants,
    "workers": commands.workers,
    "draws": draws.draws,
    "rules": rules.rules,
    "trips": trips.trips,
    "classes": classes.classes,
    "logbooks": logbook.logbooks,
    "speedups": speedups.speedups,
    "study": commands.study,
}


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; by default all")
    parser.add_argument("--rounds", type=int, default=3, help="times to repeat each measure")
    parser.add_argument("--quick", action="store_true", help="tiny runs, to see that all work")
    given = parser.parse_args(arguments)
    if unknown := [name for name in given.parts if name not in PARTS]:
        parser.error(f"no part is called {unknown[0]!r}. Choose from {', '.join(PARTS)}.")
    if given.rounds < 1:
        parser.error("--rounds must be at least 1.")
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, numba {numba.__version__}")
    if given.quick:
        print("These runs are shrunk, so their figures mean nothing.")
    for name in given.parts or PARTS:
        print(f"\n{name}: {PARTS[name].__doc__}")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ControlWarning)
            for figure in PARTS[name](Effort(given.rounds, given.quick)):
                number = f"{figure.value:,.0f}" if figure.value >= 100 else f"{figure.value:.3g}"
                print(f"  {figure.what:44}{number:>8} {figure.unit}", flush=True)


if __name__ == "__main__":
    main()
