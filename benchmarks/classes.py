"""Time a month against classes times cells, on the case `dhufish` with a bag and a size limit.

python benchmarks/classes.py [--years N] [--rounds N] [--set KEY=VALUE ...]
"""

import statistics

from speed import parse_options, seconds_per_year

from fleetwake.abm import FisheryModel, World, load_scenario
from fleetwake.app import find_case

SIZES = [(None, 20), (50, 20), (12.5, 20), (None, 80), (50, 80), (12.5, 80), (50, 320)]
"""The width of a length class in mm, and the columns of a sea with ten rows."""


def main(arguments: list[str] | None = None, sizes: list = SIZES) -> None:
    settings, years, rounds = parse_options(arguments, __doc__)
    worlds = []
    for width_mm, cols in sizes:
        own = {"species.dhufish.length_class_mm": width_mm or "none", "sea.cols": cols}
        own |= {"anglers.anglers.range_km": 1e4, "record_maps": False}
        worlds.append(World(load_scenario(find_case("dhufish"), own | settings)))
        seconds_per_year(FisheryModel(worlds[-1]), 1)  # compile, or load the kernels
    times: list[list[float]] = [[] for _ in worlds]
    for _ in range(rounds):
        for world, own in zip(worlds, times, strict=True):
            own.append(seconds_per_year(FisheryModel(world, collect=False), years) / 12)
    print("classes   cells  ms/month  ns for a class in a cell")
    for world, own in zip(worlds, times, strict=True):
        classes, cells, seconds = world.biology.rows, world.chart.sea.size, statistics.median(own)
        each_ns = 1e9 * seconds / classes / cells
        print(f"{classes:7,}  {cells:6,}  {1e3 * seconds:8.2f}  {each_ns:24.1f}")


if __name__ == "__main__":
    main()
