"""What the workbench shows and changes, without a browser."""

from itertools import islice

import pytest
from scenarios import anglers, bay, results
from workbench_cases import boxes, fishery

from fleetwake.abm import FisheryModel, World, load_scenario
from fleetwake.abm.scenario.choice import BUILT_IN_RULES
from fleetwake.app import compare, list_cases
from fleetwake.app.cases import find_case
from fleetwake.app.workbench.blocks import plain_blocks
from fleetwake.app.workbench.cases import OpenCase
from fleetwake.app.workbench.changes import Changes, changed_scenario
from fleetwake.app.workbench.form import Form
from fleetwake.app.workbench.levers import levers
from fleetwake.app.workbench.limits import Limits
from fleetwake.app.workbench.reasons import vessel_blocks
from fleetwake.app.workbench.server import opening_case
from fleetwake.app.workbench.shown import Shown
from fleetwake.app.workbench.watching import Watch
from fleetwake.app.workbench.worker import findings
from fleetwake.spatial import InputError


def watched(raw, months):
    watch = Watch(World(load_scenario(raw)))
    watch.step(months)
    return watch


def test_every_lever_of_every_bundled_case_can_be_pulled_within_the_limits():
    for name in list_cases()["name"]:
        scenario = load_scenario(find_case(name))
        year = scenario.simulated_years[1]
        changes = Changes(year, typed={one.label: "3" for one in levers(scenario, year)})
        changed = changed_scenario(scenario, changes)
        assert changed != scenario, name
        Limits().check([scenario, changed], 10)


def test_the_map_shows_the_first_replicate_of_the_comparison(tmp_path):
    case = OpenCase.read(fishery(), Limits())
    changes = Changes(2002, boxes(case.base, (1, 2, 1, 3)))
    case.write_comparison("base", changes, 2, tmp_path)
    compared = compare(tmp_path, progress=False)
    title, change = islice(plain_blocks(findings(compared, [case.base])), 2)
    assert title["text"] == "“closure from 2002”"
    assert "rows 1 to 2, in columns 1 to 3 closes to all fishing from 2002" in change["text"]
    run = compared.isel(variant=1, replicate=0)
    watch = Watch(case.future("base", changes)[1])
    watch.step(36)
    assert sum(watch.series["catch_t"]) == pytest.approx(run["catch_t"][:3].sum().item())
    frame = watch.frame("Fish: cod", None, None)
    assert frame["date"] == "December 2003" and frame["unit"] == "t per 1,000 km²"
    assert frame["values"] == pytest.approx(10 * run["biomass_map_t"].values[3, 0], rel=0.005)
    assert frame["closed"] == [[cell, 1.0] for cell in (0, 1, 2, 5, 6, 7)]
    assert not any(boat["x"] < 3 and boat["y"] < 2 for boat in frame["vessels"])
    watch.step(100)
    assert watch.date == "December 2004" and len(watch.series["year"]) == 48


def test_the_map_says_which_future_it_is_and_when_it_lacks_the_forms_changes():
    case = OpenCase.read(fishery(), Limits())
    blank = Form.blank(case)
    drawn = blank.with_changes(shapes=boxes(case.base, (1, 2, 1, 3)))
    base, changed = Shown.laid_out(case, blank), Shown.laid_out(case, drawn)
    assert (base.title, base.what_it_lacks(blank)) == ("the base", "")
    assert "the base, without your changes. Boats may fish inside" in base.what_it_lacks(drawn)
    assert changed.has_closure_of(drawn) and not changed.what_it_lacks(drawn)
    assert "closes to all fishing from 2002" in changed.change
    typed = drawn.with_changes(typed={"Quota of cod, t a year": "5"})
    assert changed.what_it_lacks(typed) == "This map is from before your last changes."
    assert "Boats may fish inside" in changed.what_it_lacks(drawn.with_year(2003))


@pytest.mark.parametrize(
    ("boats", "words"),
    [
        ({"days_per_month": [0] + [16] * 11}, "its fleet has no days at sea in this month"),
        ({"season": [0] + [1] * 11}, "it makes no trips in this month, given the season"),
        ({"activity": 0.3}, "by chance. Given its own activity, it is available for 30% of"),
        ({"finance": {"cash": 1, "credit_limit": 1}}, "its cash and credit would not pay"),
    ],
)
def test_a_vessel_that_could_not_sail_says_why(boats, words):
    watch = watched(fishery(boats), 1)
    texts = [
        block.get("text", "")
        for k, vessel in enumerate(watch.vessels)
        for block in vessel_blocks(vessel, watch.trips(k))
    ]
    in_port = [text for text in texts if "stayed in port" in text]
    assert in_port and all(words in text for text in in_port)


def test_anglers_and_both_kinds_of_tags_are_on_the_map():
    tags = {"kind": "tags", "tags_per_year": 200, "month": 3}
    monitoring = {"single": tags | {"release": "survey"}, "mixed": tags}
    watch = watched(bay(anglers=anglers(), monitoring=monitoring), 2)
    assert not watch.frame("", None, None)["tags"]
    watch.step()
    frame, sea = watch.frame("", None, None), watch.model.sea
    assert 150 < len(frame["tags"]) <= 200
    assert {(int(y), int(x)) for x, y in frame["tags"]} <= set(zip(sea.row, sea.col, strict=True))
    assert watch.layers()["Tags: mixed"].values @ sea.area_km2 / 1000 == pytest.approx(200)
    trips = 5000 / 12
    assert sum(count for _, count in frame["anglers"]) == pytest.approx(trips, rel=0.005)


@pytest.mark.parametrize("rule", [rule for rule in BUILT_IN_RULES if rule != "fixed-map"])
def test_a_vessels_story_is_of_the_trips_that_it_really_made(rule):
    raw = fishery({"choice": rule, "activity": 0.7}, record_trips=True)
    watch, log = watched(raw, 5), results(raw).isel(year=0, month=4).squeeze()
    for k, vessel in enumerate(watch.vessels):
        trips, own = watch.trips(k), log.isel(vessel=k)
        assert [trip.cell for trip in trips] == own["trip_cell"].values.tolist()
        sailed = own["trip_cell"].values >= 0
        rates = own["trip_catch_kg"].values[sailed] / own["trip_fishing_days"].values[sailed]
        assert [trip.found_kg_per_day for trip in trips if trip.cell >= 0] == pytest.approx(rates)
        assert sum("Trip" in one.get("text", "") for one in vessel_blocks(vessel, trips)) == 4
    untouched = FisheryModel(raw)
    for _ in range(5):
        untouched.step()
    assert watch.model.biomass_t == untouched.biomass_t


def test_a_vessel_with_no_curiosity_is_seen_to_take_the_best_ground_that_it_knew():
    """Many boats crowd a small sea, so this holds only for its view from its place in the queue."""
    learning = {"curiosity": 0, "rumours": 0, "memory_grounds": 20, "initial_grounds": 20}
    watch, checked = watched(fishery({"vessels": 25, "learning": learning}), 7), 0
    for k in range(0, 25, 2):
        for trip in watch.trips(k):
            known = trip.options.known
            if trip.cell in trip.options.cells[known]:
                best = trip.options.expected_profit[known].argmax()
                assert trip.options.cells[known][best] == trip.cell
                checked += 1
    assert checked > 30


def test_the_default_case_is_the_bundled_one_and_a_named_one_is_the_users(among_namesakes):
    name, served = opening_case(None, Limits())
    assert name == served.latest().case.base.name == "closure"
    with pytest.raises(InputError, match="not valid TOML"):
        opening_case("closure", Limits())


def test_a_comparison_needs_a_change_and_two_replicates(tmp_path):
    case = OpenCase.read(fishery(variants={"few": {"fleets": {"boats": {"vessels": 3}}}}), Limits())
    for variant, count, message in (("base", 2, "Nothing is changed"), ("few", 1, "2 or more")):
        with pytest.raises(InputError, match=message):
            case.write_comparison(variant, Changes(2002), count, tmp_path)
