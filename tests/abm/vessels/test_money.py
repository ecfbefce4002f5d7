"""Crew shares, cash, present values and CO2, against sums by hand."""

import numpy as np
import pytest
from drawing import in_words
from scenarios import bay, cod, results

from fleetwake.abm.scenario.variant_changes import with_variant
from fleetwake.app import compare, differences
from fleetwake.spatial import InputError


def steady(**fleet):
    """Each vessel fishes 240 days a year, for 1,000 a day less 100 of costs and 200 of fuel."""
    boats = {"vessels": 2, "catch_cv": 0, "speed_knots": 1e9, "cost_per_day": 100}
    boats |= {"fishing_fuel_l_per_day": 200, "gear": cod(catch_kg_per_day=1000)}
    boats["choice"] = {"rule": "fixed-map", "map": {"row": [1], "col": [2], "value": [1]}}
    stock = cod(unfished_biomass_t=1e12, movement={"diffusion_km2_per_month": 0})
    return bay(years=4, species=stock, fleets={"boats": with_variant(boats, fleet)})


def test_the_crew_get_their_share_of_revenue_after_trip_costs_and_none_of_a_loss():
    run = results(steady(crew_share=0.4, fixed_cost_per_year=5000))
    margin = run["vessel_revenue"] - 240 * 300
    np.testing.assert_allclose(run["vessel_crew_pay"], 0.4 * margin)
    np.testing.assert_allclose(run["vessel_profit"], 0.6 * margin - 5000)
    assert not results(steady(crew_share=0.4, cost_per_day=5000))["vessel_crew_pay"].any()


def test_co2_is_fuel_times_the_stated_factor():
    np.testing.assert_allclose(results(steady())["vessel_co2_t"], 240 * 200 * 2.69 / 1000)
    np.testing.assert_allclose(
        results(steady(co2_kg_per_l=3))["vessel_co2_t"], 240 * 200 * 3 / 1000
    )


@pytest.mark.parametrize(("credit", "days"), [(499, 0), (501, 240)])
def test_a_vessel_sails_only_if_it_can_pay_for_the_trip(credit, days):
    """A trip of five days costs 1,500."""
    run = results(steady(finance={"cash": 1000, "credit_limit": credit}))
    np.testing.assert_allclose(run["vessel_fishing_days"], days)


def test_a_vessel_leaves_once_a_closure_has_run_it_past_its_credit():
    """Its owner draws all above 3,000, and fixed costs of 1,000 a month then pass 2,500 of debt."""
    scenario = steady(finance={"cash": 3000, "credit_limit": 2500}, fixed_cost_per_year=12_000)
    scenario["policies"] = {"shut": {"kind": "closure", "start": 2, "end": 2}}
    assert results(scenario)["vessel_months_active"][0, :, 0].values.tolist() == [12, 6, 0, 0]


@pytest.mark.parametrize(("keys", "first_factor"), [({}, 1.05**-2), ({"discount_to_year": 3}, 1.0)])
def test_present_values_are_the_discounted_sum_of_the_years(keys, first_factor):
    shut = {"policies": {"shut": {"kind": "closure", "start": 3}}}
    compared = compare(
        steady() | {"discount_rate": 0.05, "variants": {"shut": shut}} | keys, progress=False
    )
    revenue = compared["revenue"][0, 0, 2].item()
    annuity = first_factor * (1 + 1 / 1.05)
    for by in ("all", "sector", "port", "landing_port"):
        table = differences(compared, by).set_index("measure")["difference"]
        assert table["present_value_revenue"] == pytest.approx(-revenue * annuity, rel=1e-6)
    by_vessel = differences(compared, "vessel").query("measure == 'present_value_profit'")
    np.testing.assert_allclose(
        by_vessel["difference"], -(revenue / 2 - 240 * 300) * annuity, rtol=1e-6
    )


def test_a_variant_cannot_discount_at_another_rate():
    with pytest.raises(InputError, match="changes discount_rate"):
        compare(steady() | {"discount_rate": 0.05, "variants": {"a": {"discount_rate": 0.1}}})


@pytest.mark.parametrize(
    ("fixed", "called", "not_called"), [(0, "net revenue", "profit"), (9, "profit", "net revenue")]
)
def test_a_figure_is_called_profit_only_with_fixed_costs(fixed, called, not_called):
    dearer = {"dearer": {"fleets": {"boats": {"cost_per_day": 200}}}}
    text = in_words(
        compare(steady(fixed_cost_per_year=fixed) | {"variants": dearer}, progress=False)
    )
    assert called in text and not_called not in text
