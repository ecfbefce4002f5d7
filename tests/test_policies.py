import dataclasses

import numpy as np
import pytest
from scenarios import anglers, bay, cod, one_cell, pooled, results
from scipy import optimize

from fleetwake.abm import FisheryModel
from fleetwake.policies import Policy

AREAS = {"west": {"cols": [1, 2]}, "east": {"cols": [3, 5]}}
FLEETS = {"boats": {"vessels": 8}, "pool": pooled()}


def managed(*policies, replicates=3, **changes):
    scenario = {"fleets": FLEETS, "anglers": anglers(), "areas": AREAS} | changes
    return results(
        bay(policies={str(k): p for k, p in enumerate(policies)}, **scenario), replicates
    )


def test_a_closure_binds_its_cells_months_years_and_sectors_only():
    closure = {"kind": "closure", "months": [2, 3], "start": "2-03", "sectors": ["boats", "club"]}
    fished = managed(closure)["monthly_effort"].min("replicate") > 0
    shut = {(y + 1, m + 1, str(fished.sector.values[s])) for y, m, s in np.argwhere(~fished.values)}
    assert shut == {(*when, who) for when in [(2, 3), (3, 2), (3, 3)] for who in ("boats", "club")}
    effort = managed({"kind": "closure", "place": {"rows": [1, 2]}})["effort_map"]
    assert not effort[..., :10].any() and (effort[..., 10:].sum("cell") > 0).all()


def test_a_shared_quota_is_filled_and_not_passed():
    run = managed({"kind": "quota", "catch_t": 90})
    total_t = run["catch_t"].sum(["sector", "species"])
    np.testing.assert_allclose(total_t, 90, rtol=1e-8)
    assert (total_t <= 90 * (1 + 1e-12)).all() and (run["catch_t"] > 0).all()
    assert not run["monthly_effort"].sel(month=12).any()
    assert (run["months_at_limit"] > 1).all()


def test_the_last_month_of_a_quota_takes_the_effort_that_theory_gives():
    species = cod(unfished_biomass_t=1000, max_age=8)
    gear = cod(qmax_per_day=0.5, handling_per_t=0.004)
    quota = {"q": {"kind": "quota", "catch_t": 800}}
    run = results(one_cell(species, fleets={"pool": pooled(gear=gear)}, policies=quota))
    biomass_t = run["vulnerable_biomass_t"][0, 0].item()
    days = optimize.brentq(lambda e: biomass_t * -np.expm1(0.004 * 800 - 0.5 * e) - 800, 0, 100)
    assert run["effort"][0, 0].item() == pytest.approx(days, rel=1e-7)


def test_overlapping_limits_all_hold():
    run = managed(
        {"kind": "quota", "catch_t": 120},
        {"kind": "quota", "catch_t": 20, "areas": ["west"]},
        {"kind": "quota", "catch_t": 3, "sectors": ["club"]},
        {"kind": "effort-limit", "days_per_month": 70, "sectors": ["boats"]},
    )
    np.testing.assert_allclose(run["area_catch_t"].sum("area"), 120, rtol=1e-7)
    for used, limit in (
        (run["area_catch_t"].sel(area="west"), 20),
        (run["catch_t"].sel(sector="club"), 3),
        (run["monthly_effort"].sel(sector="boats"), 70),
    ):
        assert used.max() == pytest.approx(limit, rel=1e-7)


def test_a_split_quota_gives_each_area_an_even_part():
    run = managed({"kind": "quota", "catch_t": 60, "split_by_area": True})
    np.testing.assert_allclose(run["area_catch_t"], 30, rtol=1e-7)


def test_effort_moves_to_an_open_area_unless_told_not_to():
    west_shut = {"kind": "quota", "catch_t": 0, "areas": ["west"]}
    fleets = FLEETS | {"stubborn": pooled(redirect_effort=False)}
    run = managed(west_shut, fleets=fleets)
    assert not run["area_effort"].sel(area="west").any()
    np.testing.assert_allclose(run["effort"].sel(sector="pool"), 1200)
    assert (run["effort"].sel(sector="boats") > 0.9 * 8 * 240).all()
    assert (run["effort"].sel(sector="stubborn") < 0.6 * 1200).all()


def test_a_quota_on_one_species_leaves_other_fleets_alone():
    run = managed(
        {"kind": "quota", "catch_t": 0, "species": "ling"},
        species={"ling": {"unfished_biomass_t": 300}},
        fleets={"mixed": pooled(), "choosy": pooled(gear=cod())},
    )
    assert not run["effort"].sel(sector="mixed").any()
    np.testing.assert_allclose(run["effort"].sel(sector="choosy"), 1200)


def controlled(tags=20_000, **control):
    species = cod(
        unfished_biomass_t=1000, max_age=8, vulnerability={"age50": 3}, mortality_timing="year-end"
    )
    scenario = one_cell(
        species,
        years=12,
        fleets={"pool": pooled(gear=cod(qmax_per_day=1e-3))},
        monitoring={"tags": {"tags_per_year": tags, "screened_share": 0.5}},
        policies={"control": {"kind": "effort-control", "target_fishing_rate": 0.3} | control},
    )
    return results(scenario, 40)


def test_tags_steer_effort_to_the_target_rate():
    run = controlled()
    rate = -np.log1p(-run["harvest_rate"].values[..., 0, 0])
    np.testing.assert_allclose(rate[:, 0], 1.2)  # nothing is known in the first year
    assert rate[:, 1:].mean() == pytest.approx(0.3, rel=0.005)
    np.testing.assert_allclose(run["effort"][:, 1:, 0], run["allowed_days"][:, 1:, 0, 0], rtol=1e-8)


def test_the_control_follows_the_estimate_and_not_the_truth():
    run = controlled(tags=100)
    estimate = run["estimated_harvest_rate"].values[:, 0, 0, 0].clip(0.01, 0.99)
    assert estimate.std() > 0.05
    np.testing.assert_allclose(run["effort"][:, 1, 0], 0.3 / (-np.log1p(-estimate) / 1200), 1e-8)


def test_the_cap_on_growth_holds_effort_to_a_share_of_last_years():
    days = controlled(tags=40, max_growth=1.1)["effort"].values[..., 0]
    assert (days[:, 1:] / days[:, :-1]).max() == pytest.approx(1.1)


def test_a_users_own_policy_goes_through_the_same_door():
    @dataclasses.dataclass(kw_only=True)
    class ShutWhenHalfGone(Policy):
        def set_rules(self, rules, reports):
            enough = reports.landed_kg.sum(axis=(1, 2, 3)) > 50_000
            rules.close(enough[:, None] & np.ones(25, bool), self.sectors)

    model = FisheryModel(bay(fleets={"pool": pooled()}), 2)
    model.regulator.policies["mine"] = ShutWhenHalfGone(sectors=np.array([True]))
    model.run_model()
    monthly_t = model.results()["monthly_catch_t"].values[0, 0, 0, :, 0, 0]
    np.testing.assert_array_equal(monthly_t > 0, np.r_[0, monthly_t.cumsum()[:-1]] <= 50)
    assert not monthly_t[-1]
