"""Samples of anglers' landings, where a bag limit binds and some undersized fish are kept."""

import tomllib

import numpy as np
import pytest
from scenarios import anglers, bay, cod, results
from scipy import stats

from fleetwake.abm import load_scenario
from fleetwake.abm.scenario import scenario_toml

KEY = "samples_follow_bag_limits"
TWO_SIZES = {"age": [1, 2], "weight_kg": [1, 3], "length_mm": [100, 900], "vulnerability": [1, 1]}
CASE = bay(
    years=1,
    species=cod(
        unfished_biomass_t=1e9,
        max_age=None,
        life_table=TWO_SIZES,
        annual_survival=0.5,
        mortality_timing="year-end",
    ),
    anglers=anglers(
        trips_per_year={"home": 1e6},
        party_shares=[1],
        gear=cod(fish_per_trip=8, compliance=0.9),
    ),
    policies={
        "bag": {"kind": "bag-limit", "fish_per_angler": 1},
        "size": {"kind": "size-limit", "min_length_mm": 300},
    },
    monitoring={"ages": {"kind": "ages", "fish_per_year": 10**6}},
)
"""Lone anglers on fish too many to thin: half are undersized, and half are in the plus group."""


def undersized_share(scenario):
    counts = results(scenario)["sampled_fish"].to_numpy().ravel()
    return counts[0] / counts.sum()


def test_the_sample_has_the_share_of_undersized_fish_that_the_catch_has():
    """A trip hooks four fish of each size, and keeps one legal fish and a tenth of the others."""
    legal = stats.poisson.sf(0, 4)
    illegal = 0.1 * 4
    assert results(CASE)["kept_fish"].item() / 1e6 == pytest.approx(legal + illegal, rel=1e-4)
    sampling_error = np.sqrt(0.25 / 1e6)
    expected = illegal / (legal + illegal)
    assert undersized_share(CASE) == pytest.approx(expected, abs=4 * sampling_error)


@pytest.mark.parametrize("version", [1, 2])
def test_a_scenario_saved_before_the_key_reruns_to_the_sample_that_it_gave(version):
    saved = tomllib.loads(scenario_toml(load_scenario(CASE))) | {"format_version": version}
    assert saved.pop(KEY) is True
    assert undersized_share(saved) == pytest.approx(0.1 / 1.1, abs=0.002)


def test_a_scenario_that_only_states_its_format_gets_the_right_sample():
    assert load_scenario(CASE | {"format_version": 2}).samples_follow_bag_limits
