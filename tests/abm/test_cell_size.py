"""Warnings of the cell size, and the same scenario on cells of half the size."""

import warnings

import numpy as np
import pytest
from scenarios import bay, box, cod, pooled, results, uneven, world

from fleetwake.abm.scenario.variant_changes import with_variant
from fleetwake.app import (
    between_variants,
    cell_size_effects,
    check,
    compare,
    differences,
    reproduce,
)
from fleetwake.app.report import report_html
from fleetwake.spatial import CellSizeWarning, InputError

QUIET = {"progress": False, "workers": 1}


def reserve(cells, **changes):
    """The middle quarter of a sea 160 km across."""
    middle = [cells // 4 + 1, 3 * cells // 4]
    shut = {"kind": "closure", "place": {"rows": middle, "cols": middle}, "start": 2}
    scenario = bay(
        sea={"rows": cells, "cols": cells, "cell_km": 160 / cells},
        fleets={"pool": pooled()},
        variants={"reserve": {"policies": {"shut": shut}}},
    )
    return with_variant(scenario, changes)


def notices(scenario):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        check(scenario, progress=False)
    return [str(one.message) for one in caught if one.category is CellSizeWarning]


def test_coarse_cells_round_a_closure_are_warned_of_with_a_size_that_is_not():
    """Half of an 80 km square lies within 11.7 km of its edge."""
    (notice,) = notices(reserve(4))
    assert "the cell size, 40 km" in notice and "Use cells of 11 km or less" in notice
    assert notices(reserve(12)) and not notices(reserve(16))
    with pytest.warns(CellSizeWarning, match="Use cells of 11 km"):
        assert "cell size" in compare(reserve(4), **QUIET).attrs["warnings"]


def test_they_are_not_where_fish_hardly_move_or_every_variant_has_the_closure():
    assert not notices(reserve(4, species=cod(movement={"diffusion_km2_per_month": 1})))
    shared = reserve(4)["variants"]["reserve"] | {
        "variants": {"less": {"fleets": {"pool": {"days_per_month": 9}}}}
    }
    assert not notices(reserve(4) | shared)


@pytest.mark.parametrize(("range_km", "warned"), [(0, True), (15, False)])
def test_a_trip_that_fishes_down_its_only_cell_is_warned_of(range_km, warned):
    boats = {"vessels": 1, "trip_range_km": range_km, "gear": cod(qmax_per_day=0.02)}
    found = notices(bay(fleets={"boats": boats}))
    assert ["lowers the catch rate there by about 10%" in one for one in found] == [True] * warned


def test_split_cells_keep_the_meaning_of_everything_written_by_cell():
    """Fish that stay put, fished by a pooled fleet, give the same on any grid."""
    species = uneven()
    species["cod"]["recruitment"] = {"settlement": species["cod"]["movement"].pop("habitat")}
    species["cod"]["movement"] = {"diffusion_km2_per_month": 0}
    fleet = pooled(
        gear=cod(qmax_per_day=0.01, handling_per_t=0.05),
        cost_map={"col": [1, 2, 3, 4, 5], "value": [0, 5, 0, 9, 0]},
    )
    scenario = bay(
        sea={"rows": None, "cols": None, "mask": [".....", "..#..", ".....", ".....", "#...."]},
        species=species,
        fleets={"pool": fleet},
        areas={"north": {"rows": [1, 2]}, "south": "rest"},
        policies={"shut": {"kind": "closure", "place": {"cells": [[1, 2], [3, 3]]}}},
    )
    whole, split = (results(scenario, **{"sea.split_cells": parts}) for parts in (1, 3))
    assert split.sizes["cell"] == 9 * whole.sizes["cell"]
    for name in ("area_catch_t", "profit", "biomass_t"):
        np.testing.assert_allclose(split[name], whole[name], rtol=1e-6)


def test_split_cells_are_the_grid_that_one_would_write():
    boats = {"vessels": 5, "gear": cod(catch_kg_per_day=99), "choice": "gravity"}
    written = bay(
        sea={"rows": 15, "cols": 15, "cell_km": 10 / 3},
        ports={"home": {"row": 2, "col": 2}},
        fleets={"a": boats},
    )
    split = world(bay(fleets={"a": boats}), **{"sea.split_cells": 3})
    np.testing.assert_allclose(split.geography.port_km, world(written).geography.port_km, atol=1e-9)
    np.testing.assert_allclose(split.sectors[0].qmax, world(written).sectors[0].qmax)


def test_half_cells_show_what_a_finer_grid_would_give():
    compared = compare(reserve(4), half_cells=True, **QUIET)
    moved = cell_size_effects(compared).set_index("measure")
    for column, cells in (("difference", 4), ("half_difference", 8)):
        own = differences(compare(reserve(cells), **QUIET)).set_index("measure")["difference"]
        np.testing.assert_allclose(moved[column], own[moved.index], rtol=1e-6, atol=1e-6)
    assert moved.loc["catch_t", "moved"] != 0
    assert "On cells of half the size" in report_html(compared)


def test_half_cells_are_refused_where_fish_move_by_cell():
    with pytest.raises(
        InputError, match=r"cod\.movement\.random_weight: moves fish from cell to cell"
    ):
        compare(reserve(4, species=cod(movement={"random_weight": 5})), half_cells=True, **QUIET)


def cut_twice(**keys):
    shut = {"kind": "closure", "place": {"polygon": box(0, 0, 22, 50)}}
    later = {"kind": "closure", "place": {"polygon": box(20, 0, 27, 50)}, "start": 3}
    boats = {"vessels": 5, "choice": "gravity", "gear": cod(catch_kg_per_day=50)}
    scenario = bay(fleets={"boats": boats}, policies={"shut": shut}, **keys)
    return compare(scenario | {"variants": {"more": {"policies": {"later": later}}}}, **QUIET)


def test_a_later_closure_in_a_cell_that_is_already_cut_does_nothing_before_its_start():
    compared = cut_twice()
    assert set(differences(compared)["first_year"]) == {3}
    # Before then, it may differ only within the tolerance to which catches are solved for.
    for name in ("biomass_t", "catch_t", "effort_map"):
        base, more = compared[name].sel(year=[1, 2]).transpose("variant", ...)
        np.testing.assert_allclose(more, base, rtol=1e-9)


def test_cells_cut_twice_rerun_as_they_did_in_format_1():
    biomass_t = cut_twice(format_version=1)["biomass_t"].sel(variant="more").to_numpy().ravel()
    released_t = [1000.0, 945.3791335662363, 910.2375342452821]  # from a run of efec8fc
    np.testing.assert_allclose(biomass_t, released_t, rtol=1e-12)


def test_two_variants_against_each_other_are_one_against_the_other_as_base():
    scenario = reserve(4, replicates=3, species=cod(recruitment={"sd": 0.5}))
    scenario["fleets"] = {"pool": pooled(gear=cod(qmax_per_day=0.002))}
    fewer = {"fleets": {"pool": {"days_per_month": 60}}}
    shut = scenario["variants"]["reserve"]
    pair = between_variants(
        compare(scenario | {"variants": {"fewer": fewer, "reserve": shut}}, **QUIET)
    )
    rebased = with_variant(scenario, fewer) | {
        "variants": {"reserve": shut | {"fleets": scenario["fleets"]}}
    }
    expected = differences(compare(rebased, **QUIET))
    columns = ["difference", "low", "effect_min", "chance_of_loss"]
    assert set(zip(pair["variant"], pair["against"], strict=True)) == {("reserve", "fewer")}
    np.testing.assert_allclose(
        pair.query("by == 'all'")[columns], expected[columns], rtol=1e-9, atol=1e-9
    )


@pytest.mark.slow
def test_the_answer_settles_as_the_cells_shrink_and_did_not_in_format_1():
    assert reproduce("cell-size", only=["default"], progress=False)["ok"].all()
    old = reproduce(
        "cell-size", only=["default"], replicates=2, settings={"format_version": 1}, progress=False
    )
    assert not old.set_index("name")["ok"].filter(like="base").any()
