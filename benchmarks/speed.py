"""Time the engine against the plain Mesa baseline on `fleet.toml`, in turns, on one core.

python benchmarks/speed.py [--years N] [--rounds N] [--set KEY=VALUE ...]
"""

import argparse
import statistics
import time
from pathlib import Path

import mesa
from plain_model import PlainFishery

from fleetwake.abm import FisheryModel, World, load_scenario
from fleetwake.abm.scenario.overrides import parse_setting

SCENARIO = Path(__file__).with_name("fleet.toml")


def seconds_per_year(model: mesa.Model, years: int) -> float:
    start = time.process_time()
    for _ in range(12 * years):
        model.step()
    return (time.process_time() - start) / years


def parse_options(arguments: list[str] | None, about: str | None) -> tuple[dict, int, int]:
    """The scenario's settings, the years to time, and the rounds."""
    parser = argparse.ArgumentParser(description=about)
    parser.add_argument("--years", type=int, default=10)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--set", action="append", default=[], type=parse_setting)
    options = parser.parse_args(arguments)
    return dict(options.set) | {"years": options.years}, options.years, options.rounds


def main(arguments: list[str] | None = None) -> None:
    settings, years, rounds = parse_options(arguments, __doc__)
    world = World(load_scenario(SCENARIO, settings))
    FisheryModel(world).run_model()  # compile, or load the kernels

    ratios = []
    print("round  engine ms/year  baseline ms/year  ratio")
    for number in range(1, rounds + 1):
        engine, plain = FisheryModel(world, collect=False), PlainFishery(world)
        fast, slow = (seconds_per_year(model, years) for model in (engine, plain))
        ratios.append(slow / max(fast, 1e-9))
        print(f"{number:5}  {1e3 * fast:14.1f}  {1e3 * slow:16.1f}  {ratios[-1]:5.1f}")
    print(f"Median ratio: {statistics.median(ratios):.1f}")
    earned = engine.vessels.boats["cash"].sum(), sum(vessel.cash for vessel in plain.vessels)
    print("Profit, on different luck: engine {:,.0f}, baseline {:,.0f}".format(*earned))


if __name__ == "__main__":
    main()
