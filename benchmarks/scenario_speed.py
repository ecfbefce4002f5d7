"""The four benchmark scenarios, each against a simple reference, on one core."""

import statistics
from collections.abc import Iterator
from functools import partial

import numpy as np
from plain_model import PlainFishery
from timing import (
    Effort,
    Figure,
    cpu_seconds,
    engine_seconds_per_year,
    in_turns,
    median_ratio,
    peak_mb,
    percent_of_time,
    scenario_file,
    seconds_per_year,
    settings_for,
    warm_world,
)

from fleetwake.abm import FisheryModel
from fleetwake.app import run

PASSES = ("move", "sum vulnerable biomass", "remove the catch", "die and grow", "count eggs")
"""The passes over the fish array in each month of `fish.toml`."""

_WORK = {
    "passes over the fish": (
        "move_rows",
        "fill_pools",
        "remove_catch",
        "die_and_grow",
        "tally_two",
    ),
    "solving for effort and catch": ("_plan", "fish_within_limits"),
}


def fleet(effort: Effort) -> Iterator[Figure]:
    """The engine and the plain Mesa baseline, a simulated year of each in turn."""
    world = warm_world(scenario_file("fleet"), settings_for("fleet", effort))
    engine = []
    plain = []
    for _ in range(effort.rounds):
        models = FisheryModel(world, collect=False), PlainFishery(world)
        years = in_turns(len(world.years), *(partial(seconds_per_year, one, 1) for one in models))
        engine.append(statistics.mean(years[0]))
        plain.append(statistics.mean(years[1]))
    yield Figure("engine", 1e3 * min(engine), "ms a year")
    yield Figure("plain Mesa baseline", 1e3 * min(plain), "ms a year")
    yield Figure("baseline over engine", median_ratio(plain, engine), "times")


def fish(effort: Effort) -> Iterator[Figure]:
    """The engine, and a copy of its fish for each of its passes over them."""
    source = scenario_file("fish")
    settings = settings_for("fish", effort)
    world = warm_world(source, settings)
    state = world.biology.unfished.copy()
    years = len(world.years)
    copy = state.copy()

    def copy_each_pass() -> None:
        for _ in range(12 * years * len(PASSES)):
            np.copyto(copy, state)

    engine, copying = in_turns(
        effort.rounds,
        lambda: engine_seconds_per_year(world),
        lambda: cpu_seconds(copy_each_pass) / years,
    )
    yield Figure("engine", 1e3 * min(engine), "ms a year")
    yield from percent_of_time(FisheryModel(world, collect=False), _WORK)
    yield Figure(f"{len(PASSES)} copies of the fish a month", 1e3 * min(copying), "ms a year")
    yield Figure("engine over copying", median_ratio(engine, copying), "times")
    yield Figure("peak memory", peak_mb(source, settings), "MB")


def loop(effort: Effort) -> Iterator[Figure]:
    """All of `run`, from reading the file to labelling the results."""
    source = scenario_file("loop")
    settings = settings_for("loop", effort)
    world = warm_world(source, settings)
    replicates = world.scenario.replicates
    whole = partial(run, source, settings=settings, workers=1, progress=False)
    seconds = min(cpu_seconds(whole) for _ in range(effort.rounds))
    yield Figure(f"{replicates:,} replicates", 1e3 * seconds / replicates, "ms each")
    yield from percent_of_time(FisheryModel(world, replicates, collect=False), _WORK)


def large(effort: Effort) -> Iterator[Figure]:
    """The scenario, and the same with a tenth of the cells, vessels or years."""
    source = scenario_file("large")
    settings = settings_for("large", effort)
    world = warm_world(source, settings)
    scenario = world.scenario
    vessels = len(world.register.names)
    rows, cols = scenario.sea.shape
    ports = {
        name: {"row": port.row, "col": -(-port.col // 10)}
        for name, port in scenario.ports.items()
        if port.col
    }
    tenths = {
        "cells": {"sea.cols": cols // 10, "ports": ports},
        "vessels": {"fleets.boats.vessels": vessels // 10},
        "years": {"years": max(scenario.years // 10, 1)},
    }
    worlds = [world, *(warm_world(source, settings | own) for own in tenths.values())]
    whole, *parts = in_turns(
        effort.rounds,
        *(lambda one=one: engine_seconds_per_year(one) * len(one.years) for one in worlds),
    )
    yield Figure(f"{rows * cols:,} cells, {vessels:,} vessels", min(whole), "s")
    for name, part in zip(tenths, parts, strict=True):
        yield Figure(f"over a tenth of the {name}", median_ratio(whole, part), "times")
    yield Figure("peak memory", peak_mb(source, settings), "MB")
