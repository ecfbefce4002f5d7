"""What the form's numbers and its year do to a scenario."""

import numpy as np
import pytest
import tomli_w
from scenarios import results
from workbench_cases import fishery

from fleetwake.abm import load_scenario
from fleetwake.app.cases import bundled_case
from fleetwake.app.workbench.cases import OpenCase
from fleetwake.app.workbench.changes import Changes, changed_scenario
from fleetwake.app.workbench.form import Form
from fleetwake.app.workbench.levers import levers
from fleetwake.app.workbench.limits import Limits
from fleetwake.spatial import InputError

QUOTA = "Quota of cod, t a year"
AREAS = {"west": {"cols": [1, 2]}, "east": "rest"}


def quota(catch_t, **keys):
    return {"kind": "quota", "catch_t": catch_t} | keys


def typed(raw, start, text, year=2003):
    """The scenario with `text` typed into the one lever whose label has this start."""
    scenario = load_scenario(raw)
    (label,) = [one.label for one in levers(scenario, year) if one.label.startswith(start)]
    return changed_scenario(scenario, Changes(year, typed={label: text}))


def yearly(scenario, name):
    found = results(scenario)[name]
    return found.sum([dim for dim in found.dims if dim != "year"]).to_numpy()


def fuel_paid(scenario):
    """The price of a litre in each year, from the accounts."""
    run = results(scenario)
    run = run.sum([dim for dim in run.dims if dim != "year"])
    days = run["vessel_fishing_days"] + run["vessel_steaming_days"]
    return ((run["revenue"] - run["profit"] - 100 * days) / run["vessel_fuel_l"]).to_numpy()


@pytest.mark.parametrize("new", [20, 90])
@pytest.mark.parametrize(
    ("policies", "now"),
    [
        ({"a": quota(50)}, "50"),
        ({"a": quota(50, end=2002)}, "50 until 2002, then none"),
        ({"a": quota(50, end=2001)}, "none"),
        ({"a": quota(50, end=2002), "b": quota(30, start=2003)}, "50 until 2002, then 30"),
        ({"a": quota({"year": [2001, 2004], "value": [50, 10]})}, "50 until 2003, then 10"),
    ],
    ids=["lasting", "ending", "ended", "followed", "series"],
)
def test_a_quota_is_changed_either_way_from_its_year_to_the_end(policies, now, new):
    raw = fishery(policies=policies)
    assert levers(load_scenario(raw), 2002)[0][:2] == (QUOTA, now)
    assert yearly(typed(raw, QUOTA, str(new), 2002), "catch_t") == pytest.approx([50, *[new] * 3])


def test_the_mackerels_quota_keeps_its_label_in_every_year_and_lasts_once_changed():
    scenario = load_scenario(bundled_case("nt-mackerel"))
    labels = {tuple(one.label for one in levers(scenario, year)) for year in (2003, 2005, 2021)}
    ((label, *_),) = labels
    changed = changed_scenario(scenario, Changes(2003, typed={label: "200"}))
    quotas = [(p.catch_t, p.start, p.end) for p in changed.policies.values() if p.kind == "quota"]
    assert quotas == [(450, None, 2002), (200, 2003, None)]
    assert "“effort-control” will still apply" in levers(scenario, 2003)[0].now


def test_a_quota_changes_as_its_fishing_year_opens():
    raw = fishery(policies={"tac": quota(50, first_month=7)})
    found = results(typed(raw, "Quota", "90", 2002))["monthly_catch_t"].to_numpy().ravel()
    assert found[6:42].reshape(3, 12).sum(axis=1) == pytest.approx([50, 90, 90])


def test_a_new_quota_and_one_yet_to_start_both_start_in_the_forms_year():
    for raw in (fishery(), fishery(policies={"tac": quota(50, start=2004)})):
        catch_t = yearly(typed(raw, QUOTA, "70"), "catch_t")
        assert catch_t[1] > 100 and catch_t[2:] == pytest.approx([70, 70])


def test_one_areas_quota_lasts_and_the_others_ends_as_it_would_have():
    raw = fishery(areas=AREAS, policies={"tac": quota({"west": 20, "east": 30}, end=2003)})
    changed = typed(raw, "Quota of cod in east", "10")
    west, east = results(changed)["area_catch_t"].to_numpy().reshape(4, 2).T
    assert east == pytest.approx([30, 30, 10, 10]) and west[:3] == pytest.approx([20] * 3)
    assert west[3] > 40


def test_a_bag_limit_can_be_raised_as_if_written_by_hand_and_the_boat_limit_stays():
    club = {"trips_per_year": {"ramp": 900}, "gear": {"cod": {"fish_per_trip": 4}}}
    raw = fishery(fleets={}, ports={"ramp": {"row": 1, "col": 1}}, anglers={"club": club})
    old, new = ({"kind": "bag-limit", "fish_per_angler": n, "fish_per_boat": 7} for n in (1, 3))
    by_hand = raw | {"policies": {"old": old | {"end": 2002}, "new": new | {"start": 2003}}}
    changed = typed(raw | {"policies": {"bag": old}}, "Bag limit", "3")
    kept = yearly(changed, "kept_fish")
    assert kept[2] > 2 * kept[1] and kept == pytest.approx(yearly(by_hand, "kept_fish"))
    assert len(changed.policies) == 2


def test_the_fuel_price_changes_from_its_year_in_the_accounts():
    steps = {"year": [2001, 2002, 2004], "value": [0.5, 1.0, 9.0]}
    changed = typed(fishery({"fuel_price_per_l": steps}), "Fuel price", "2.5")
    assert fuel_paid(changed) == pytest.approx([0.5, 1, 2.5, 2.5])


@pytest.mark.parametrize("text", ["1,500", "-3", "nan", "1e999", "30 t", "1_0"])
def test_a_doubtful_number_is_refused_under_its_label(text):
    with pytest.raises(InputError, match=r"Quota of cod, t a year: .* not a number"):
        typed(fishery(), "Quota", text)


VARIANTS = {
    "adds": {"policies": {"low": quota(20, start=2002, end=2002)}},
    "alters": {"policies": {"tac": {"catch_t": 80}}},
    "ends": {"policies": {"tac": {"end": 2001}, "next": quota(70, start=2002)}},
    "removes": {"policies": {"tac": "none", "high": quota(90)}},
    "dear": {"fleets": {"boats": {"fuel_price_per_l": {"year": [2001, 2002], "value": [1, 2]}}}},
    "few": {"fleets": {"boats": {"vessels": 5}}, "policies": {"low": quota(20, start=2002)}},
}


@pytest.fixture(scope="module")
def case():
    return OpenCase.read(fishery(policies={"tac": quota(50)}, variants=VARIANTS), Limits())


@pytest.mark.parametrize(
    ("variant", "written", "catch_t"),
    [
        ("adds", 2002, [50, 50, 20, 50]),
        ("alters", 2001, [50, 50, 80, 80]),
        ("ends", 2002, [50, 50, 70, 70]),
        ("removes", 2001, [50, 50, 90, 90]),
    ],
)
def test_the_forms_year_moves_a_variant(case, variant, written, catch_t):
    form = Form.blank(case).with_variant(case, variant)
    assert form.changes.year == written and case.future_name(*form.future) == variant
    assert case.starting_point(variant, written) is case.scenarios[variant]
    form = form.with_year(2003)
    assert case.future_name(*form.future) == f"{variant} from 2003"
    assert yearly(case.future(*form.future)[0], "catch_t") == pytest.approx(catch_t)


@pytest.mark.parametrize(("year", "paid"), [(2001, [2, 2, 2, 2]), (2004, [1, 1, 1, 2])])
def test_a_variants_fuel_price_moves_either_way(case, year, paid):
    np.testing.assert_allclose(fuel_paid(case.future("dear", Changes(year))[0]), paid)


def test_a_variant_that_cannot_be_moved_says_so_and_the_year_dates_what_is_typed(case):
    assert "runs as it is written" in case.dating_note("few", 2003)
    changes = Changes(2003, typed={QUOTA: "40"})
    assert case.future_name("few", changes) == "few with quota from 2003"
    assert yearly(case.future("few", changes)[0], "catch_t") == pytest.approx([50, 20, 40, 40])


def test_what_is_typed_and_a_chosen_year_outlast_a_change_of_variant(case):
    form = Form.blank(case).with_changes(typed={QUOTA: "40"}).with_year(2004)
    assert form.with_variant(case, "adds").changes == form.changes
    assert form.with_variant(case, "since removed") == form


def test_a_fault_in_the_forms_scenario_names_the_rule_and_no_file_or_key(tmp_path):
    shares = {"kind": "individual-quota", "catch_t": 50}
    policies = {"a": shares | {"end": 2002}, "b": shares | {"start": 2004, "sectors": ["boats"]}}
    (tmp_path / "bay.toml").write_text(tomli_w.dumps(fishery(policies=policies)))
    changes = Changes(2002, typed={"Individual quota of cod, t a year": "9"})
    with pytest.raises(InputError, match=r"^The rule “your quota”: covers the same catch as 'b'"):
        OpenCase.read(tmp_path / "bay.toml", Limits()).future("base", changes)
