"""Runs under `[uncertainty]`, against plain runs with the drawn values set."""

import warnings
import weakref

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scenarios import bay, cod, pooled, tracking
from scipy import stats

from fleetwake.abm import FisheryModel, World, load_scenario, select_variant
from fleetwake.app import (
    annual_table,
    check,
    compare,
    depletion_times,
    draws,
    open_results,
    performance,
    run,
    sweep,
)
from fleetwake.app.analysis.robustness import VARIABLE
from fleetwake.app.runs import drawn_workers
from fleetwake.app.runs.drawn_runs import DrawnBatch, DrawnWorlds
from fleetwake.app.runs.runner import Runner
from fleetwake.core.errors import InputError, ScenarioWarning

STOCK = "species.cod.unfished_biomass_t"
MORTALITY = "species.cod.natural_mortality_per_year"
CHOICE = "fleets.boats.choice"
TRIPS = "fleets.boats.trips_per_month"
RANGES = {
    STOCK: {"low": 500, "high": 5000, "log": True},
    MORTALITY: {"mean": 0.3, "sd": 0.05},
    "draws": {CHOICE: ["marginal-value", "logit"], TRIPS: [2, 3]},
}
RESERVE = {"kind": "closure", "place": {"rows": [1, 2]}, "start": 2}


def uncertain(ranges=RANGES, **changes):
    boats = {"vessels": 3, "gear": cod(catch_kg_per_day=100, price_per_kg=3)}
    nurseries = {"near": {"nursery": {"rows": [1, 2]}}, "far": {"nursery": {"rows": [3, 5]}}}
    case = bay(
        seed=5,
        replicates=4,
        species=cod(recruitment={"sd": 0.4}, substocks=nurseries),
        fleets={"boats": boats},
    )
    return case | {"uncertainty": ranges} | changes


def values_of(results, replicate):
    return draws(results).set_index("replicate").to_dict("index")[replicate]


def assert_same_replicate(drawn, plain, replicate):
    """Every variable and label of the plain run, whether or not it is by replicate."""
    for name in plain.variables:
        own, expected = (
            one[name].sel(replicate=replicate).variable
            if "replicate" in one[name].dims
            else one[name].variable
            for one in (drawn, plain)
        )
        if own.dtype.kind == "f":
            rtol = 1e-9 if own.dtype == float else 1e-5
            np.testing.assert_allclose(own, expected, rtol=rtol, atol=1e-9, err_msg=name)
        else:
            assert own.equals(expected), name


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    variants = {
        "reserve": {"policies": {"reserve": RESERVE}},
        "known": {"species": cod(unfished_biomass_t=1000)},  # as the base has it written
        "sure": {"uncertainty": "none"},
    }
    case = uncertain(variants=variants)
    out = tmp_path_factory.mktemp("compared")
    return case, compare(case, out=out, progress=False), out


def test_each_replicate_of_each_variant_is_a_plain_run_with_its_values_set(compared):
    case, results, _ = compared
    assert set(draws(results)[CHOICE]) == {"marginal-value", "logit"}
    for replicate in (0, 1):
        values = values_of(results, replicate)
        unset = {"base": (), "reserve": (), "known": (STOCK,), "sure": values}
        for variant, fixed in unset.items():
            settings = {key: value for key, value in values.items() if key not in fixed}
            plain = FisheryModel(case, [replicate], variant=variant, uncertainty="none", **settings)
            plain.run_model()
            own = select_variant(results, variant)
            expected = select_variant(plain.results()).drop_dims("closure")
            assert_same_replicate(own, expected, replicate)


def test_a_variant_records_only_what_it_draws(compared):
    _, results, _ = compared
    value = results["drawn_value"]
    text = results["drawn_text"]
    assert value.dims == text.dims == ("variant", "replicate", "uncertain_key")
    assert value.sel(variant="reserve", drop=True).equals(value.sel(variant="base", drop=True))
    assert value.sel(variant="known", uncertain_key=STOCK).isnull().all()
    assert value.sel(variant="known", uncertain_key=MORTALITY).notnull().all()
    assert value.sel(uncertain_key=CHOICE).isnull().all()
    assert (text.sel(variant="sure") == "").all()
    unfished_t = results["unfished_biomass_t"].sum("substock")
    np.testing.assert_allclose(unfished_t[0], value.sel(variant="base", uncertain_key=STOCK))
    np.testing.assert_allclose(unfished_t.sel(variant="known"), 1000)


def test_the_output_folder_holds_the_draws_and_reruns_alike(compared):
    _, results, out = compared
    table = pd.read_csv(out / "draws.csv")
    assert list(table) == ["replicate", STOCK, MORTALITY, CHOICE, TRIPS]
    pd.testing.assert_frame_equal(table, draws(open_results(out)), rtol=1e-15)
    assert table[TRIPS].dtype == int
    xr.testing.assert_equal(compare(out, progress=False), results)


def test_measures_use_each_replicates_own_unfished_stock(compared):
    _, results, _ = compared
    table = annual_table(results)
    np.testing.assert_allclose(table.loc[table["year"] == 1, "biomass_over_unfished"], 1)
    times = depletion_times(results).query("variant == 'base' and name == 'far'")
    base = select_variant(results).sel(substock="far")
    np.testing.assert_allclose(times["port_km"], base["substock_port_km"])
    assert times["port_km"].nunique() == 4
    lowest = (base["biomass_t"] / base["biomass_t"].isel(year=0)).min("year")
    np.testing.assert_allclose(times["lowest"], lowest)


def test_losses_are_against_each_replicates_own_optimum():
    case = uncertain({STOCK: RANGES[STOCK]}, replicates=2, fleets={"pool": pooled()})
    case |= {"monitoring": {"tags": {"kind": "tags", "tags_per_year": 200}}}
    results = run(case | {"policies": {"control": tracking()}}, progress=False)
    own = select_variant(results)
    per_t = own["optimal_catch_t"] / own["drawn_value"].sel(uncertain_key=STOCK)
    np.testing.assert_allclose(per_t[0], per_t[1])
    gap_t = abs(own["catch_t"].sum("sector") - own["optimal_catch_t"]).sum("year")
    assert performance(results).set_index("measure").loc["l_abs", "mean"] == pytest.approx(
        float(gap_t.mean())
    )


def test_variables_gain_a_replicate_dimension_only_if_draws_make_them_differ():
    results = run(uncertain({"fleets.boats.cost_per_day": {"low": 1, "high": 9}}), progress=False)
    plain = run(uncertain(), settings={"uncertainty": "none"}, progress=False)
    assert {"drawn_value", "drawn_text", "uncertain_key"} == {*results.variables} - {
        *plain.variables
    }
    assert all(results[name].dims == plain[name].dims for name in plain.variables)
    assert list(draws(plain)) == ["replicate"]


def test_replicates_with_one_draw_share_a_batch_without_changing():
    case = uncertain({STOCK: {"one_of": [800, 1600]}}, replicates=5)
    together = run(case, progress=False)
    xr.testing.assert_allclose(together, run(case, batch_size=1, progress=False), rtol=1e-12)
    fewer = run(case, replicates=2, progress=False)
    xr.testing.assert_allclose(fewer["catch_t"], together["catch_t"][:, :2], rtol=1e-12)


def test_a_known_catch_rate_holds_whatever_stock_is_drawn():
    fleet = pooled(days_per_month=0.01, gear=cod(catch_kg_per_day=100))
    case = bay(years=1, replicates=3, fleets={"pool": fleet}, uncertainty={STOCK: RANGES[STOCK]})
    results = run(case, progress=False)
    assert np.ptp(np.log(draws(results)[STOCK])) > 0.5
    kg_per_day = 1000 * results["catch_t"].sum(["species"]) / results["effort"]
    np.testing.assert_allclose(kg_per_day, 100, rtol=1e-3)


def test_a_combination_that_the_scenario_refuses_names_its_replicate():
    ages = {"species.cod.maturity.age50": [2, 4], "species.cod.maturity.age95": [3, 3.5]}
    with pytest.raises(InputError, match=r"(?s)above age50.*replicate \d, .*age50 = 4, .*= 3.5"):
        run(uncertain({"draws": ages}), progress=False)


@pytest.mark.parametrize(
    ("key", "values", "label"),
    [
        ("policies.reserve.place.rows.2", [1, 3], "closed"),
        ("species.cod.substocks.near.nursery.rows.2", [1, 3], "nursery"),
        ("fleets.boats.trips_per_month", [1, 2], "trip"),
    ],
)
def test_a_draw_may_not_change_the_labels_or_maps_of_the_results(key, values, label):
    case = uncertain({key: {"one_of": values}}, policies={"reserve": RESERVE}, record_trips=True)
    with pytest.raises(InputError, match=f"(?s)a draw changes '{label}'.*replicate 0"):
        run(case, progress=False)


def test_a_warning_of_many_drawn_worlds_is_given_once():
    late = {"policies.reserve.start": {"low": 50, "high": 90}}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        results = run(uncertain(late, policies={"reserve": RESERVE}), progress=False)
    (warning,) = [str(one.message) for one in caught]
    assert warning.startswith("policies.reserve")
    assert "In 4 of 4 replicates" in warning
    assert results.attrs["warnings"] == warning


def test_a_model_of_one_replicate_takes_its_draw_and_resumes_with_it(compared, tmp_path):
    case, results, _ = compared
    model = FisheryModel(case, [2])
    for _ in range(7):
        model.step()
    model.save(tmp_path / "model.npz")
    branch = model.branch(World(load_scenario(case, variant="reserve")), "reserve")
    for one in (FisheryModel.load(tmp_path / "model.npz"), branch):
        one.run_model()
        own = select_variant(one.results()).drop_dims("closure")
        assert_same_replicate(select_variant(results, one.variant), own, 2)
        assert "[uncertainty" in one.results().attrs["scenario"]


def test_a_batch_whose_draws_differ_runs_the_written_values_and_says_so():
    with pytest.warns(ScenarioWarning, match="uncertainty: is not used"):
        model = FisheryModel(uncertain(), replicates=3)
    plain = FisheryModel(uncertain(), replicates=3, uncertainty="none")
    model.run_model()
    plain.run_model()
    xr.testing.assert_equal(model.results(), plain.results())
    assert model.results().attrs["scenario"] == plain.results().attrs["scenario"]
    assert "is not used" in model.results().attrs["warnings"]


def test_the_worlds_of_finished_draws_are_dropped(monkeypatch):
    monkeypatch.setattr("fleetwake.app.runs.batches._GARBAGE_BYTES", 0)
    seen = weakref.WeakSet()
    most = []

    def count_worlds(model):
        seen.add(model.world)
        most.append(len(seen))

    Runner().run(load_scenario(uncertain(years=1)), each_month=count_worlds)
    assert most == [1] * 4 * 12


@pytest.mark.slow
def test_worker_processes_give_the_same_results_and_errors(compared, monkeypatch):
    case, results, _ = compared
    monkeypatch.setattr(drawn_workers, "_pays", lambda *_: True)
    monkeypatch.setattr(drawn_workers, "can_fork", lambda: False)
    monkeypatch.setattr(drawn_workers, "_workers_that_fit", lambda *_: 2)
    with monkeypatch.context() as only_on_workers:
        only_on_workers.setattr(DrawnWorlds, "run", None)
        xr.testing.assert_identical(compare(case, workers=2, progress=False), results)
    collapsing = {"species.cod.start.fishing_rate": {"one_of": [8, 9]}}
    with pytest.raises(InputError, match=r"(?s)collapses.*replicate \d, which draws"):
        run(uncertain(collapsing), workers=2, progress=False)


def test_workers_are_started_only_for_a_long_run():
    left = [DrawnBatch(rows=[k], numbers=[k], values={}) for k in range(100)]
    assert drawn_workers._pays([2.0, 0.5], left, workers=2)
    assert not drawn_workers._pays([2.0, 0.05], left, workers=2)
    assert not drawn_workers._pays([2.0], left, workers=2)  # which may have been loading kernels
    assert not drawn_workers._pays([2.0, 0.5], left, workers=1)
    assert not drawn_workers._pays([60.0, 60.0], left[:1], workers=2)


def test_check_lists_the_uncertain_keys_and_tries_their_extremes():
    variants = {"known": {"species": cod(unfished_biomass_t=1000)}}
    lines = check(uncertain(variants=variants), progress=False)
    assert lines[f"uncertain {STOCK}"] == "log-uniform from 500 to 5000; in known, not drawn"
    least, most = stats.norm(0.3, 0.05).ppf([0.001, 0.999])
    assert f"tried from {least:.3g} to {most:.3g}" in lines[f"uncertain {MORTALITY}"]
    assert lines[f"uncertain {CHOICE}"] == '2 joint draws, one of "marginal-value", "logit"'
    assert lines[f"uncertain {TRIPS}"] == "2 joint draws, from 2 to 3"
    # A vessel starts with 6 grounds. Hardly any replicate would draw room for fewer, but one could.
    memory = "fleets.boats.learning.memory_grounds"
    for ranges in ({memory: {"low": 5, "high": 900}}, {"draws": {memory: [20] * 999 + [5]}}):
        with pytest.raises(InputError, match=r"(?s)more than memory_grounds.*extremes.*= 5\."):
            check(uncertain(ranges), progress=False)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*is set, so it is not drawn")
def test_a_comparison_under_every_rule_keeps_the_other_draws():
    variants = {"reserve": {"policies": {"reserve": RESERVE}}}
    ranges = {"fleets.boats.cost_per_day": {"low": 50, "high": 90}}
    case = uncertain(ranges | {"draws": RANGES["draws"]}, variants=variants, replicates=2, years=2)
    every = compare(case, all_rules=True, progress=False)[VARIABLE]
    assert every["rule"].values[0] == "as given"
    by_gravity = compare(
        case, settings={"fleets.boats.choice": "gravity"}, all_rules=True, progress=False
    )
    np.testing.assert_allclose(every.sel(rule="gravity"), by_gravity[VARIABLE].sel(rule="gravity"))


@pytest.mark.filterwarnings("ignore:.*is set, so it is not drawn")
def test_a_sweep_fixes_what_it_sets_or_varies_and_draws_the_rest(tmp_path):
    noise = "species.cod.recruitment.sd"
    case = uncertain({**RANGES, noise: {"low": 0.1, "high": 0.9}}, replicates=2)
    found = sweep(
        case,
        vary={MORTALITY: [0.2, 0.4]},
        settings={noise: 0.0},
        measures=["final_biomass_share"],
        out=tmp_path,
        workers=1,
        progress=False,
    )
    plain = select_variant(run(case, settings={noise: 0.0, MORTALITY: 0.4}, progress=False))
    share = plain["biomass_t"][:, -1].sum("substock") / plain["unfished_biomass_t"].sum("substock")
    swept = found.runs().query("configuration == 2")
    np.testing.assert_allclose(swept["final_biomass_share"], share, rtol=1e-6)
