"""Trip limits, yearly quotas, access areas, landing obligations and chokes."""

import numpy as np
import pytest
from drawing import in_words
from scenarios import STEADY, bay, box, cod, pooled, results, world

from fleetwake.abm.scenario.choice import BUILT_IN_RULES
from fleetwake.abm.scenario.variant_changes import with_variant
from fleetwake.app import chokes, compare
from fleetwake.spatial import InputError, ScenarioWarning

BANK = {"rows": [1, 2]}


def with_rich_bank(policies, rule="marginal-value"):
    rich = {"row": [1, 2, 3, 4, 5], "value": [9, 9, 1, 1, 1]}
    choice = {"rule": rule} | ({"map": rich} if rule == "fixed-map" else {})
    stock = cod(
        unfished_biomass_t=1e6, recruitment={"settlement": rich}, movement={"habitat": rich}
    )
    boats = {"vessels": 5, "choice": choice, "gear": cod(catch_kg_per_day=200)}
    return bay(species=stock, fleets={"boats": boats}, policies=policies, record_trips=True)


def on_bank(run):
    return (run["trip_cell"] >= 0) & (run["trip_cell"] < 10)


@pytest.mark.parametrize("rule", BUILT_IN_RULES)
def test_no_trip_lands_more_than_the_limit_of_its_place(rule):
    limits = {"bank": {"kind": "trip-limit", "catch_t": 0.9, "place": BANK, "start": 2}}
    limits["all"] = {"kind": "trip-limit", "catch_t": 1.5}
    run = results(with_rich_bank(limits, rule))
    kg = run["trip_catch_kg"].sum("species")
    assert 1490 < kg.max() <= 1500
    assert 890 < kg.where(on_bank(run)).sel(year=[2, 3]).max() <= 900


def test_vessels_that_weigh_profit_avoid_a_place_with_a_low_trip_limit():
    low = {"bank": {"kind": "trip-limit", "catch_t": 0.05, "place": BANK, "start": 2}}
    trips = on_bank(results(with_rich_bank(low, "ideal-free"))).sum(["month", "trip", "vessel"])
    assert trips[0].values.tolist() == [240, 0, 0]


@pytest.mark.parametrize("rule", BUILT_IN_RULES)
def test_each_vessel_makes_its_trips_to_an_access_area_and_then_fishes_outside(rule):
    area = {"kind": "access-area", "place": BANK, "open_years": [1, 3], "trips_per_vessel": [3, 5]}
    run = results(with_rich_bank({"bank": area}, rule))
    assert on_bank(run).sum(["month", "trip"])[0].values.tolist() == [[3] * 5, [0] * 5, [5] * 5]
    assert (run["trip_cell"] >= 0).all()


def test_an_access_area_keeps_its_fishing_year_and_keeps_pooled_effort_out():
    area = {"kind": "access-area", "place": BANK, "open_years": [1, 2], "trips_per_vessel": 2}
    scenario = with_rich_bank({"bank": area | {"first_month": 7}}, "ideal-free")
    run = results(with_variant(scenario, {"fleets": {"pool": pooled()}}))
    trips = on_bank(run).sum(["trip", "vessel"])[0].to_numpy().ravel()
    assert {int(k): trips[k] for k in np.flatnonzero(trips)} == {6: 10, 18: 10}
    assert run["effort_map"].sel(sector="pool")[..., :10].sum() == 0


def test_the_edge_of_an_access_area_in_other_cells_stays_closed():
    area = {"kind": "access-area", "place": {"polygon": box(0, 27, 50, 50)}, "open_years": [1]}
    run = results(
        with_rich_bank({"bank": area | {"trips_per_vessel": 1}}) | {"record_monthly_maps": True}
    )
    by_row = run["monthly_closed"][0, :2, 0, 0, ::5]
    np.testing.assert_allclose(by_row, [[0, 0, 0.3, 0, 0], [1, 1, 0.3, 0, 0]], atol=1e-6)


def test_a_closure_of_several_places_is_their_union():
    places = ["north", {"polygon": box(0, 0, 15, 45)}]
    several = bay(regions={"north": BANK}, fleets={"pool": pooled()}, record_monthly_maps=True)
    one = results(several | {"policies": {"shut": {"kind": "closure", "place": places}}})
    two = {str(k): {"kind": "closure", "place": place} for k, place in enumerate(places)}
    assert one["monthly_closed"][0, 0, 0].sum() == pytest.approx(10 + 3 * 1.5)
    np.testing.assert_array_equal(
        one["effort_map"], results(several | {"policies": two})["effort_map"]
    )


@pytest.mark.parametrize("kind", ["quota", "individual-quota"])
def test_a_quota_changes_by_year_and_each_value_holds_until_the_next(kind):
    quota = {"kind": kind, "catch_t": {"year": [1, 3, 4], "value": [20, 5, 30]}}
    run = results(with_rich_bank({"tac": quota}) | {"years": 5})
    np.testing.assert_allclose(run["catch_t"].squeeze(), [20, 20, 5, 30, 30], rtol=1e-6)


def test_a_yearly_quota_can_be_by_area_and_by_fishing_year_and_in_a_file(tmp_path):
    (tmp_path / "north.csv").write_text("year,value\n0,1\n1,12\n2,7\n")
    quota = {
        "kind": "quota",
        "first_month": 7,
        "catch_t": {"year": str(tmp_path / "north.csv"), "value": 0},
    }
    areas = {"year": BANK, "value": "rest"}  # names that look like a series
    monthly_t = results(with_rich_bank({"tac": quota}) | {"areas": areas})["monthly_catch_t"]
    by_half_year = monthly_t.to_numpy().reshape(6, 6).sum(axis=1)
    np.testing.assert_allclose(by_half_year, [1, 12, 0, 7, 0, 7], atol=1e-6)


def mixed(**policies):
    """A pooled fleet takes 10 t of cod and 20 t of plaice a month."""
    species = {"cod": STEADY, "plaice": STEADY}
    gear = {"cod": {"catch_kg_per_day": 100}, "plaice": {"catch_kg_per_day": 200}}
    quota = {"kind": "quota", "species": "cod", "catch_t": 45, "when_reached": "discard"}
    plaice = {"kind": "quota", "species": "plaice", "catch_t": 300}
    return bay(
        species=species,
        fleets={"trawl": pooled(gear=gear)},
        policies={"cod": quota, "plaice": plaice} | policies,
    )


LAND_COD = {"kind": "discards", "species": "cod", "share": 0, "start": 2}


def test_a_landing_obligation_stops_the_fishing_that_a_quota_would_let_go_on():
    run = results(mixed(land=LAND_COD)).isel(replicate=0, sector=0)
    cod_t, plaice_t = run["catch_t"].T.to_numpy()
    dumped_t = run["discards_t"].sel(species="cod").to_numpy()
    np.testing.assert_allclose(cod_t, 45)
    assert dumped_t[0] > 70 and not dumped_t[1:].any()
    np.testing.assert_allclose(plaice_t[1:], 2 * 45, rtol=1e-5)


def test_it_stops_only_those_that_it_binds():
    scenario = mixed(land=LAND_COD | {"sectors": ["trawl"]})
    scenario["fleets"]["nets"] = scenario["fleets"]["trawl"]
    del scenario["policies"]["plaice"]
    run = results(scenario).sel(year=3, species="cod").isel(replicate=0)
    assert run["catch_t"].sum() == pytest.approx(45)
    assert run["discards_t"].sel(sector="trawl") == 0 < run["discards_t"].sel(sector="nets")
    assert run["effort"].sel(sector="nets") == pytest.approx(1200)


def test_chokes_give_the_species_the_month_and_the_quota_left():
    compared = compare(
        mixed() | {"variants": {"obliged": {"policies": {"land": LAND_COD}}}}, progress=False
    )
    table = chokes(compared).set_index(["variant", "species"])
    assert table["choke_share"].tolist() == [0, 0, 1, 0]
    assert table.loc[("obliged", "cod"), ["month", "first_year"]].tolist() == [5, 2]
    np.testing.assert_allclose(table.loc["obliged", "uncaught_t"], [0, 300 - 90], atol=0.01)
    words = in_words(compared)
    assert (
        "The choke is the cod quota" in words and "in May" in words and "70% of the plaice" in words
    )


def test_chokes_go_by_the_fishing_year():
    scenario = mixed(cod={"kind": "quota", "species": "cod", "catch_t": 45, "first_month": 10})
    table = chokes(results(scenario), years=[2, 3]).set_index("species")
    assert table.loc["cod", ["month", "choke_share"]].tolist() == [2, 1]


def test_a_scenario_of_format_1_keeps_its_discards_and_is_told_so():
    with pytest.warns(ScenarioWarning, match="gives way once the quota 'cod' is reached"):
        run = results(mixed(land=LAND_COD) | {"format_version": 1})
    assert (run["discards_t"].sel(species="cod") > 70).all()


BAN = {"kind": "discards", "species": "plaice", "share": 1}
SHUT = {"kind": "closure", "place": {"rows": [1, 3]}}


@pytest.mark.parametrize(
    ("policies", "message"),
    [
        (
            {"land": LAND_COD, "dump": LAND_COD | {"share": 0.5}},
            "land: obliges fleets to land fish that 'dump'",
        ),
        (
            {
                "land": LAND_COD,
                "size": {"kind": "size-limit", "species": "cod", "min_length_mm": 400},
            },
            "outside the size limit 'size'",
        ),
        ({"ban": BAN}, "plaice: counts only landings.*'ban'"),
        (
            {"ban": BAN, "plaice": {"kind": "trip-limit", "species": "plaice", "catch_t": 1}},
            "limits only landings",
        ),
        (
            {
                "shut": SHUT,
                "bank": {
                    "kind": "access-area",
                    "place": BANK,
                    "open_years": [2],
                    "trips_per_vessel": 1,
                },
            },
            "bank: lies within 'shut'",
        ),
        (
            {
                "shut": SHUT,
                "bank": {
                    "kind": "closure",
                    "place": BANK,
                    "poaching": {"detection": 0.1, "fine": 1},
                },
            },
            "which nobody breaks",
        ),
        (
            {
                "bank": {
                    "kind": "access-area",
                    "place": BANK,
                    "open_years": [9],
                    "trips_per_vessel": 1,
                }
            },
            "never opens",
        ),
    ],
)
def test_a_rule_that_another_undoes_is_warned_of(policies, message):
    with pytest.warns(ScenarioWarning, match=message):
        lengths = cod(life_table={"length_mm": [300, 500]}) if "size" in policies else {}
        world(
            with_variant(
                mixed(**policies), {"fleets": {"boats": {"vessels": 1}}, "species": lengths}
            )
        )


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (
            {"kind": "quota", "catch_t": {"year": [2], "value": [5]}},
            "catch_t: has no value for the fishing year 1",
        ),
        (
            {"kind": "quota", "catch_t": {"year": [1], "month": [3], "value": [5]}},
            "whole fishing years",
        ),
        ({"kind": "trip-limit", "catch_t": 1}, "fleets of vessels.*there are none"),
        (
            {"kind": "access-area", "place": BANK, "open_years": [1], "trips_per_vessel": 1},
            "applies to none",
        ),
        (
            {"kind": "access-area", "place": BANK, "open_years": [1], "trips_per_vessel": [1, 2]},
            "2 values for 1",
        ),
        ({"kind": "closure", "place": [BANK, "nowhere"]}, "place.2: there is no region"),
        ({"kind": "closure", "gears": ["trawl"]}, "no fleet has any"),
    ],
)
def test_faults_in_these_rules_are_named(policy, message):
    with pytest.raises(InputError, match=message):
        world(bay(fleets={"pool": pooled()}, policies={"rule": policy}))
