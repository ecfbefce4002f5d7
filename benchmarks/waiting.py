"""What a whole command costs beyond its simulation: outputs, memory, compiling and loading."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import psutil
from timing import (
    Effort,
    Figure,
    cpu_seconds,
    in_turns,
    median_ratio,
    scenario_file,
    settings_for,
)

from fleetwake.abm import load_variants

_STAGES = """
import json, sys, time
import fleetwake.app as app
name, case, out, options = sys.argv[1:]
command = getattr(app, name)
start = time.perf_counter()
results = command(case, progress=False, **json.loads(options))
simulated = time.perf_counter()
if out:
    app.write_results(results, out)
print(json.dumps([simulated - start, time.perf_counter() - simulated]))
"""
_SAMPLE_SECONDS = 0.25


class Stages(NamedTuple):
    """One command in a fresh process, by the clock."""

    simulating_s: float
    writing_s: float
    peak_mb: float
    """Of the process and its workers together, with shared pages counted once."""


def _stages(
    name: str, case: object, *, writes: bool = True, cache: str = "", **options: Any
) -> Stages:
    with tempfile.TemporaryDirectory() as folder:
        line = [sys.executable, "-W", "ignore", "-c", _STAGES, name, str(case)]
        line += [folder if writes else "", json.dumps(options)]
        environment = os.environ | ({"FLEETWAKE_CACHE": cache} if cache else {})
        with subprocess.Popen(line, env=environment, stdout=subprocess.PIPE) as process:
            peak_bytes = 0
            while process.poll() is None:
                peak_bytes = max(peak_bytes, _tree_bytes(process.pid))
                time.sleep(_SAMPLE_SECONDS)
            return Stages(*json.loads(process.communicate()[0]), peak_bytes / 1e6)


def _tree_bytes(process_id: int) -> int:
    try:
        parent = psutil.Process(process_id)
        memories = [one.memory_full_info() for one in (parent, *parent.children(recursive=True))]
    except psutil.Error:
        return 0  # one has just ended
    return sum(getattr(memory, "pss", memory.rss) for memory in memories)


def demo(effort: Effort) -> Iterator[Figure]:
    """`compare nt-mackerel` on all cores, once."""
    small = {"replicates": 1, "settings": {"years": 1}, "variants": ["reserve"]}
    taken = (
        _stages("compare", "closure", **small)
        if effort.quick
        else _stages("compare", "nt-mackerel")
    )
    yield Figure("simulating", taken.simulating_s, "s")
    yield Figure("outputs and report", taken.writing_s, "s")
    yield Figure("outputs over simulation", taken.writing_s / taken.simulating_s, "times")
    yield Figure("peak memory", taken.peak_mb, "MB")


def compiling(effort: Effort) -> Iterator[Figure]:
    """One replicate of the demo with an empty cache, less the same again."""
    with tempfile.TemporaryDirectory() as empty:
        options = {"writes": False, "replicates": 1, "cache": "" if effort.quick else empty}
        case = "starter" if effort.quick else "nt-mackerel"
        cold, warm = (_stages("compare", case, **options).simulating_s for _ in range(2))
    yield Figure("compiling, by the clock", max(cold - warm, 0.0), "s")


def memory(effort: Effort) -> Iterator[Figure]:
    """The demo with its outputs: 1,000 replicates against 20. To save time it draws nothing, and
    its fish move once a month."""
    counts = (1, 2) if effort.quick else (20, 1000)
    case = "starter" if effort.quick else "nt-mackerel"
    settings = {"uncertainty": "none", "species.mackerel.movement.moves_per_month": 1}
    options = {"writes": False} if effort.quick else {"settings": settings}
    few, many = (_stages("compare", case, replicates=n, **options) for n in counts)
    yield Figure(f"{counts[0]} replicates", few.peak_mb, "MB")
    yield Figure(f"{counts[1]:,} replicates", many.peak_mb, "MB")
    yield Figure("their ratio", many.peak_mb / few.peak_mb, "times")
    yield Figure("simulating the many", many.simulating_s, "s")
    yield Figure("their outputs and report", many.writing_s, "s")


def added(effort: Effort) -> Iterator[Figure]:
    """What further replicates add to `run` with its outputs, over what they add to simulating."""
    counts = {"loop": (100, 2100), "fleet": (2, 22), "fish": (2, 42)}
    for name, pair in ({"loop": (1, 2)} if effort.quick else counts).items():
        options = {"settings": settings_for(name, effort), "writes": not effort.quick}
        runs = (partial(_stages, "run", scenario_file(name), replicates=n, **options) for n in pair)
        few, many = (
            [min(own) for own in zip(*one, strict=True)] for one in in_turns(effort.rounds, *runs)
        )
        simulating_s, writing_s, _ = (more - less for more, less in zip(many, few, strict=True))
        yield Figure(
            f"{name}, {pair[0]} to {pair[1]:,}", max(1 + writing_s / simulating_s, 0), "times"
        )


def variants(effort: Effort) -> Iterator[Figure]:
    """Loading a scenario with many variants."""
    base = {
        "years": 1,
        "sea": {"rows": 2, "cols": 2},
        "species": {"cod": {"unfished_biomass_t": 1}},
    }
    counts = (2, 20) if effort.quick else (100, 1000)
    cases = [base | {"variants": {f"v{k}": {"years": k + 1} for k in range(n)}} for n in counts]
    load_variants(base)
    few, many = in_turns(
        effort.rounds, *(partial(cpu_seconds, partial(load_variants, one)) for one in cases)
    )
    yield Figure(f"{counts[1]:,} variants", min(many), "s")
    yield Figure("over a tenth as many", median_ratio(many, few), "times")
