import gc
import inspect
import sys
import warnings
import weakref

import mesa
import numpy as np
import pytest
from scenarios import bay, busy, finished

from fleetwake.abm import Angler, FisheryModel, Regulator, TagSampler, Vessel
from fleetwake.spatial import InputError, ScenarioWarning

BOATS = bay(years=1, fleets={"boats": {"vessels": 6, "skill": {"mean": 1, "cv": 0.5}}})


def test_all_four_kinds_are_mesa_agents():
    model = FisheryModel(busy(), 3)
    counts = {kind: len(agents) for kind, agents in model.agents_by_type.items()}
    assert counts == {Regulator: 1, TagSampler: 1, Vessel: 13, Angler: 1}
    assert isinstance(model, mesa.Model) and len(set(model.agents.get("unique_id"))) == 16


def test_a_model_that_is_let_go_is_freed():
    model = finished(busy())
    assert mesa.Agent(model).unique_id == 17
    model = weakref.ref(model)
    gc.collect()
    assert model() is None


def test_agent_sets_read_and_write_the_arrays():
    model = FisheryModel(BOATS)
    boats = model.agents_by_type[Vessel]
    poor = boats.select(lambda boat: boat.skill < 1)
    poor.set("active", False)
    model.step()
    assert 0 < len(poor) < 6
    assert [boat.catch_kg == 0 for boat in boats] == [boat in poor for boat in boats]
    assert boats.agg("catch_kg", sum) == pytest.approx(1000 * model.catch_t)
    best = next(iter(boats.sort("catch_kg")))
    assert best.ground in model.sea.graph
    assert best.ground in set(best.beliefs()[["row", "col"]].itertuples(index=False))
    with pytest.raises(ValueError, match="speed_knots"):
        best.speed_knots = 0


def test_focus_picks_the_replicate():
    model = finished(BOATS, 3)
    model.focus = 2
    np.testing.assert_allclose(
        model.agents_by_type[Vessel].get("cash"), model.results()["vessel_profit"][0, 2, 0]
    )


def test_data_collector_keeps_each_months_own_values():
    model = FisheryModel(BOATS)
    collector = mesa.DataCollector(
        {"catch": "catch_t"}, agenttype_reporters={Vessel: {"kg": "catch_kg"}}
    )
    while model.running:
        model.step()
        collector.collect(model)
    monthly_t = model.results()["monthly_catch_t"].values.ravel()
    np.testing.assert_allclose(collector.get_model_vars_dataframe()["catch"], monthly_t)
    by_step = collector.get_agenttype_vars_dataframe(Vessel).groupby("Step")["kg"].sum()
    np.testing.assert_allclose(by_step, 1000 * monthly_t)
    np.testing.assert_allclose(
        model.datacollector.get_model_vars_dataframe()["catch_t"][1:], monthly_t
    )


def test_batch_run_varies_dotted_keys():
    parameters = {
        "case": [BOATS],
        "fleets.boats.days_per_month": np.array([5, 20]),
        "replicates": [[0], [1]],
    }
    seeds = {"rng": [None]} if "rng" in inspect.signature(mesa.batch_run).parameters else {}
    rows = mesa.batch_run(FisheryModel, parameters, display_progress=False, **seeds)
    assert len({row["biomass_t"] for row in rows}) == 4
    for row in rows:
        days = row["fleets.boats.days_per_month"]
        assert 0.8 * 6 * days < row["effort_days"] <= 6 * days


def test_steps_past_the_end_change_nothing():
    model = finished(BOATS)
    biomass_t = model.biomass_t
    model.step()
    assert (model.biomass_t, model.months_run, model.running) == (biomass_t, 12, False)


HAS_EVENTS = hasattr(mesa.Model, "schedule_event")


def batch(model=FisheryModel, **options):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The `iterations` keyword", DeprecationWarning)
        return mesa.batch_run(model, {"case": [BOATS]}, display_progress=False, **options)


def test_iterations_are_the_scenarios_replicates_and_a_model_by_hand_repeats():
    rows = batch(iterations=3)
    monthly_t = finished(BOATS, 3).results()["monthly_catch_t"][0, :, 0, 11].values.ravel()
    assert len(set(monthly_t)) == 3
    np.testing.assert_allclose([row["catch_t"] for row in rows], monthly_t)
    assert finished(BOATS).catch_t == finished(BOATS, rng=None).catch_t


def test_batch_run_gives_every_month_once():
    rows = batch(data_collection_period=1)
    assert [row["month"] for row in rows] == list(range(13))
    year_t = finished(BOATS).results()["catch_t"].sum().item()
    assert sum(row["catch_t"] for row in rows) == pytest.approx(year_t)


def test_setting_a_fleets_key_on_a_vessel_is_warned_of():
    boat = FisheryModel(BOATS).vessel_agents[0]
    boat.skill = 2.0
    boat.nickname = "Gull"
    with pytest.warns(ScenarioWarning, match="days_per_month: is a key of the whole fleet"):
        boat.days_per_month = 2


def test_the_seeds_of_mesas_manual_are_taken():
    def skill(**seed):
        return FisheryModel(BOATS, **seed).agents_by_type[Vessel].get("skill")

    large = np.random.default_rng(42).integers(0, sys.maxsize, size=2)
    assert skill(rng=large[0]) == skill(seed=int(large[0])) != skill(rng=large[1])
    shared = np.random.default_rng(1)
    assert skill(rng=np.random.default_rng(1)) == skill(rng=shared) != skill(rng=shared)
    assert skill(rng=np.random.SeedSequence(5)) == skill(rng=np.random.SeedSequence(5))
    assert skill(seed="7") == skill(rng=7)
    with pytest.raises(InputError, match="rng: -1 is not a seed"):
        skill(rng=-1)
    if HAS_EVENTS:
        assert len({row["biomass_t"] for row in batch(rng=large.tolist())}) == 2


def test_the_collector_dates_each_catch_in_its_own_month():
    model = FisheryModel(BOATS, years=2, start_year=2001)
    model.run_model()
    table = model.datacollector.get_model_vars_dataframe()
    assert table[["year", "month"]].iloc[[0, 12, 13]].values.tolist() == [
        [2001, 0],
        [2001, 12],
        [2002, 1],
    ]
    yearly_t = model.results()["catch_t"].values.ravel()
    np.testing.assert_allclose(table.groupby("year")["catch_t"].sum(), yearly_t)


def test_agent_reporters_leave_other_kinds_blank():
    model = finished(busy(), years=1)
    collector = mesa.DataCollector(agent_reporters={"skill": "skill", "name": "name"})
    collector.collect(model)
    table = collector.get_agent_vars_dataframe()
    assert table["skill"].dropna().tolist() == model.agents_by_type[Vessel].get("skill")
    assert len(table) == 16 and not hasattr(model.regulator, "skill")


def test_setting_an_attribute_changes_a_whole_batch_unless_it_may_rest_on_one_replicate():
    model = FisheryModel(busy(), 3)
    boat, club = (next(iter(model.agents_by_type[kind])) for kind in (Vessel, Angler))
    boat.skill = 2
    club.trips_per_year = 10
    club.trips_per_year *= 3
    assert [(boat.skill, club.trips_per_year) for _ in model.each_replicate()] == [(2, 30)] * 3
    model.run_model()
    with pytest.raises(InputError, match="cash: would be set in all 3 replicates, but cash was"):
        boat.cash += 100
    for number in model.each_replicate():
        boat.skill = number + 1
    assert [boat.skill for _ in model.each_replicate()] == [1, 2, 3]
    model.focus = 1
    boat.skill = 9
    assert [boat.skill for _ in model.each_replicate()] == [1, 9, 3]


class Seasonal(Vessel):
    def step(self):
        self.activity = float(self.model.month <= 3 + self.model.focus)


class SeasonalFishery(FisheryModel):
    vessel_class = Seasonal


def test_a_subclasss_step_is_called_in_every_replicate(tmp_path):
    by_class = SeasonalFishery(BOATS, 2)
    by_hand = FisheryModel(BOATS, 2)
    for index in range(6):
        Seasonal(by_hand, index)
    for model in (by_class, by_hand):
        model.run_model()
        months = (model.results()["monthly_effort"][0, :, 0, :, 0] > 0).sum("month")
        assert months.values.tolist() == [3, 4] and len(model.agents) == 7
    with pytest.warns(ScenarioWarning, match="own agents' attributes: Seasonal"):
        by_class.save(tmp_path / "end.npz")


def test_a_checkpoint_keeps_mesas_random_generators(tmp_path):
    def draws(model):
        return model.random.gauss(), model.rng.random(), model.agents.shuffle().get("unique_id")

    model = FisheryModel(BOATS)
    model.step()
    draws(model)
    model.save(tmp_path / "month-1.npz")
    assert draws(FisheryModel.load(tmp_path / "month-1.npz")) == draws(model)


@pytest.mark.skipif(not HAS_EVENTS, reason="this Mesa has no scheduled events")
def test_scheduled_events_are_copied_and_not_silently_left_out_of_a_checkpoint(tmp_path):
    model = FisheryModel(BOATS)
    model.schedule_event(next(iter(model.agents_by_type[Vessel])).remove, at=3)
    with pytest.raises(InputError, match="cannot save scheduled events"):
        model.save(tmp_path / "start.npz")
    model.save(tmp_path / "start.npz", without_events=True)
    twin = model.copy()
    twin.run_for(4)
    assert (len(twin.agents_by_type[Vessel]), len(model.agents_by_type[Vessel])) == (5, 6)
    twin.save(tmp_path / "later.npz")  # the event has passed


def test_the_grid_follows_the_model_and_is_joined_only_by_water():
    sea = {"mask": ["..#.", "..#.", "...."]}
    model = FisheryModel(BOATS | {"sea": sea}, 2)
    grid = model.grid
    boats = model.agents_by_type[Vessel]
    assert set(grid[0, 2].agents) == set(boats)  # in port, at row 1 and column 1
    assert [cell.coordinate for cell in grid[3, 2].neighborhood] == [(3, 1)]
    model.step()
    for _ in model.each_replicate():
        assert model.grid is grid and np.isnan(grid[2, 2].biomass_t) and not grid[2, 2].sea
        assert np.nansum(grid.biomass_t.data) == pytest.approx(model.biomass_t)
        assert np.nansum(grid.effort_days.data) == pytest.approx(model.effort_days)
        for boat in boats:
            row, col = boat.ground
            assert boat.cell is grid[col - 1, 3 - row] and boat in boat.cell.agents
    assert set(model.copy().grid.agents).isdisjoint(boats)
    with pytest.raises(InputError, match="cell: cannot be set"):
        boat.cell = grid[0, 0]
