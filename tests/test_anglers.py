import numpy as np
import pytest
from scenarios import anglers, bay, cod, pooled, results, world
from scipy import stats

from fleetwake.abm import Angler, FisheryModel
from fleetwake.abm.anglers.parties import party_catch

PARTIES, SIZES = np.array([0.10, 0.50, 0.25, 0.10, 0.04, 0.01]), np.arange(1, 7)


def plain_kept(mean, limit):
    counts = np.arange(5000)
    return stats.poisson.pmf(counts, mean) @ np.minimum(counts, limit)


@pytest.mark.parametrize("mean", [1e-12, 1e-4, 0.7, 12.0, 900.0])
@pytest.mark.parametrize("limit", [0.0, 1.0, 5.0, 880.0, np.inf])
def test_expected_kept_agrees_with_scipy(mean, limit):
    kept, _ = party_catch(mean, limit, np.inf, False)
    assert kept == pytest.approx(plain_kept(mean, limit), rel=1e-9)


@pytest.mark.parametrize(("bag", "boat"), [(None, None), (2, None), (3, 5), (0, None)])
def test_kept_and_dead_fish_follow_the_party_model(bag, boat):
    """So few trips that they do not deplete, on fish of 2 kg whose numbers hold all year."""
    table = {"age": [1], "weight_kg": [2.0], "vulnerability": [1.0]}
    limit = {"kind": "bag-limit", "fish_per_angler": bag, "fish_per_boat": boat}
    scenario = bay(
        years=1,
        species=cod(
            max_age=None, life_table=table, annual_survival=0.5, mortality_timing="year-end"
        ),
        anglers=anglers(trips_per_year={"home": 0.1}),
        policies={} if bag is None else {"bag": limit},
    )
    run = results(scenario)
    means = SIZES * 4 * 0.9 ** (SIZES - 1)
    limits = np.minimum(boat or np.inf, SIZES * (np.inf if bag is None else bag))
    kept, hooked = PARTIES @ np.vectorize(plain_kept)(means, limits), PARTIES @ means
    assert run["effort"].item() == pytest.approx(0.1)
    assert run["catch_t"].item() == pytest.approx(0.1 * kept * 0.002, rel=1e-4)
    assert run["dead_discards_t"].item() == pytest.approx(
        0.1 * (hooked - kept) * 0.4 * 0.002, rel=1e-4
    )


def test_trips_follow_the_season_and_fall_off_with_distance():
    season = [0, 0, 1, 3] * 3
    scenario = bay(
        anglers=anglers(season=season, range_km=25, travel_km=12, trips_per_year={"home": 24})
    )
    run, km = results(scenario), world(scenario).chart.port_km[0]
    np.testing.assert_allclose(run["monthly_effort"][0, 0, :, 0], 2 * np.array(season))
    nearness = np.exp(-km / 12) * (km <= 25)
    np.testing.assert_allclose(
        run["effort_map"][0, 0, 0], 24 * nearness / nearness.sum(), rtol=0.01
    )


def test_anglers_learn_where_the_fish_are():
    movement = {"diffusion_km2_per_month": 2000, "habitat": {"col": [1, 2], "value": [1, 4]}}
    scenario = bay(
        sea={"rows": 1, "cols": 2},
        species=cod(movement=movement),
        anglers=anglers(travel_km=1e9, trips_per_year={"home": 1}),
    )
    far_share = results(scenario)["effort_map"].values[0, :, 0, 1]
    assert far_share[0] < far_share[-1] == pytest.approx(0.8, abs=0.01)


def test_anglers_and_fleets_share_the_fish():
    club, fleets = anglers(trips_per_year={"home": 40_000}), {"pool": pooled()}
    both = results(bay(anglers=club, fleets=fleets))["catch_t"].sum("year")
    for sector, alone in (("club", bay(anglers=club)), ("pool", bay(fleets=fleets))):
        assert both.sel(sector=sector).item() < 0.9 * results(alone)["catch_t"].sum().item()


def test_each_ramp_is_an_agent_with_its_share_of_the_catch():
    ramps = anglers(trips_per_year={"home": 2400, "away": 1200})
    model = FisheryModel(bay(ports={"away": {"row": 2, "col": 3}}, anglers=ramps))
    model.step()
    agents = model.agents_by_type[Angler]
    assert {a.port: a.trips for a in agents} == pytest.approx({"home": 200, "away": 100})
    assert agents.agg("catch_kg", sum) == pytest.approx(1000 * model.catch_t)
