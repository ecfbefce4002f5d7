"""The benchmarks run, in a small form, and are the work they claim. No timing is asserted."""

import re
import sys

import figures
import pytest
from timing import scenario_file

from fleetwake.abm import World, load_scenario
from fleetwake.app import find_case

# These start fresh processes.
SLOW_PARTS = ("fish", "large", "logbooks", "speedups", "demo", "compiling", "memory", "added")
PARTS = [
    pytest.param(name, marks=pytest.mark.slow) if name in SLOW_PARTS else name
    for name in figures.PARTS
    if name != "study"
]


@pytest.mark.parametrize("part", PARTS)
def test_each_part_prints_figures(part, capsys):
    if part == "logbooks" and sys.platform != "linux":
        pytest.skip("it reads the peak of memory from /proc")
    figures.main([part, "--quick", "--rounds", "1"])
    assert re.search(r"^  \S.* \d[\d.,]* (ms|s|ns|times)", capsys.readouterr().out, re.M)


def test_an_unknown_part_is_refused(capsys):
    with pytest.raises(SystemExit):
        figures.main(["flete"])
    assert "Choose from fleet" in capsys.readouterr().err


def test_the_fish_benchmark_moves_145_classes_that_all_hold_fish():
    biology = World(load_scenario(scenario_file("fish"))).biology
    assert (biology.rows, biology.sea.size) == (145, 2500)
    assert (biology.flows.steps == 1).all() and (biology.unfished_totals > 0).all()


def test_the_loop_benchmark_is_scenario_9_of_the_spatial_study():
    gear = "fleets.fleet.gear.mackerel"
    loop = load_scenario(scenario_file("loop"))
    settings = {
        f"{gear}.capacity": 4,
        f"{gear}.hyperstability": 4,
        "fleets.fleet.cost_map.value": loop.fleets["fleet"].cost_map.value,
        "depletion_counted_in": "january",
        "policies.first-year.effort_cut": "exact",
        "policies.control.effort_cut": "exact",
        "policies.control.assessment.range_for": "sea",
        "policies.control.assessment.when_tied": "middle",
    }
    case = load_scenario(find_case("spatial-mse-9"), settings)
    own = {"name", "description", "replicates", "record_maps"}
    assert loop.model_dump(exclude=own) == case.model_dump(exclude=own)
