"""Fitting to a logbook: known values come back, and the scored years play no part."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scenarios import LOGIT, box, logged
from scipy import optimize, special

from fleetwake.abm import load_scenario
from fleetwake.app import calibrate, draws, logbook_table, run
from fleetwake.app.calibration.choices import Choices
from fleetwake.app.calibration.logit import fit_logit
from fleetwake.app.calibration.report import calibration_paragraphs
from fleetwake.app.calibration.scores import overlap, score_table, with_baselines
from fleetwake.app.calibration.search import Parameter, search
from fleetwake.app.report.scenario_notes import caveats_in
from fleetwake.spatial import InputError, ScenarioWarning
from fleetwake.spatial.sea.frame import Frame
from fleetwake.spatial.sea.grid import Sea, grid_graph

RATE, BIOMASS = "fleets.boats.gear.cod.catch_kg_per_day", "species.cod.unfished_biomass_t"
RESERVE = {"kind": "closure", "place": {"rows": [1, 2], "cols": [6, 7]}, "start": 2007}


def written(path, scenario, seed):
    logbook_table(run(scenario, seed=seed, replicates=1, progress=False)).to_csv(path, index=False)
    return path


def fitted(scenario, logbook, settings=None, **options):
    """The best values alone, unless the settings ask for an ensemble."""
    settings = {"calibration.ensemble": 0} | (settings or {})
    return calibrate(
        scenario, logbook=logbook, replicates=2, settings=settings, progress=False, **options
    )


@pytest.fixture(scope="module")
def logbook(tmp_path_factory):
    return written(tmp_path_factory.mktemp("log") / "trips.csv", logged(), seed=101)


@pytest.mark.slow
def test_the_logit_rule_is_recovered_from_its_own_trips(tmp_path):
    start = logged(fleets={"boats": {"choice": {"rule": "gravity"}}})
    start["calibration"] = {"logit_constants": False}
    fits = [
        fitted(start, written(tmp_path / "trips.csv", logged(), seed), logit=True).parameters
        for seed in range(101, 107)
    ]
    table = pd.concat(fits).assign(name=lambda t: t["key"].str.split(".").str[-1])
    true = table["name"].map(LOGIT)
    assert table.groupby("name")["value"].mean().to_dict() == pytest.approx(
        {key: LOGIT[key] for key in ("per_km", "per_revenue", "habit")}, rel=0.05
    )
    assert ((table["low"] < true) & (true < table["high"])).sum() >= 15  # of 18, at 95%


@pytest.mark.slow
def test_catchability_and_biomass_are_recovered_from_a_wrong_start(logbook, tmp_path):
    bounds, wrong = {RATE: [100, 1200], BIOMASS: [2000, 60_000]}, {RATE: 700, BIOMASS: 30_000}
    fit = fitted(logged(), logbook, parameters=bounds, settings=wrong, trials=50, out=tmp_path)
    assert fit.parameters["value"].tolist() == pytest.approx([300, 9000], rel=0.1)
    assert fit.parameters["start"].tolist() == [700, 30_000] and len(fit.trials) <= 50
    assert (fit.parameters["note"] == "").all()
    saved = load_scenario(tmp_path / "scenario.toml")
    assert saved.species["cod"].unfished_biomass_t == fit.parameters["value"][1]
    assert len(pd.read_csv(tmp_path / "scores.csv")) == 8
    assert "2007-2009" in (tmp_path / "report.html").read_text("utf-8").replace("\u2013", "-")


@pytest.mark.slow
def test_the_scored_years_change_the_score_and_not_the_fit(logbook, tmp_path):
    trips = pd.read_csv(logbook, dtype=str)  # as text, so the earlier years keep every digit
    later = trips["date"] >= "2007"
    trips.loc[later, ["lat", "catch_kg", "days"]] = ["30.25", "5.0", "1.0"]
    trips.to_csv(tmp_path / "other.csv", index=False)
    options = {"parameters": {RATE: [100, 900]}, "logit": True, "trials": 10}
    one, other = (fitted(logged(), file, **options) for file in (logbook, tmp_path / "other.csv"))
    pd.testing.assert_frame_equal(one.parameters, other.parameters)
    assert one.scenarios["base"].fleets == other.scenarios["base"].fleets
    xr.testing.assert_equal(*(fit.maps["days"].drop_sel(source="observed") for fit in (one, other)))
    scores = [fit.scores.set_index(["period", "source"])["overlap"] for fit in (one, other)]
    assert scores[0]["test", "model"] > 0.9 > 0.5 > scores[1]["test", "model"]


def test_a_closure_in_the_scored_years_is_found_and_the_true_model_beats_the_old_map(tmp_path):
    scenario = logged(policies={"reserve": RESERVE})
    fit = fitted(scenario, written(tmp_path / "trips.csv", scenario, 101))
    test = fit.scores.query("period == 'test'").set_index("source")
    # Rows 1-4 of columns 4-8, less the reserve and the far corner, which is 2.6 cells away.
    assert (fit.maps["inside"].sum(), fit.maps["ring"].sum()) == (4, 4 * 5 - 4 - 1)
    assert test["inside_share"].drop("old map").eq(0).all() and test["inside_share"]["old map"] > 0
    assert test["overlap"].drop("observed").sort_values().index.tolist() == [
        "old map",
        "closed effort spread",
        "model",
    ]
    assert "beats the old map" in calibration_paragraphs(fit)[0]


@pytest.mark.slow
def test_the_fitted_scenario_carries_the_ensemble_and_its_replicates_draw_from_it(
    logbook, tmp_path
):
    steepness = "species.cod.recruitment.steepness"
    guesses = {RATE: {"low": 100, "high": 900}, steepness: {"low": 0.5, "high": 0.9}}
    options = {"parameters": {RATE: [100, 900]}, "trials": 10, "out": tmp_path}
    settings = {"calibration.ensemble": 30, "calibration.replicates": 1}
    fit = fitted(logged(uncertainty=guesses), logbook, settings, **options)
    assert fit.ensemble[RATE].between(250, 360).all()  # the truth is 300
    assert fit.ensemble[RATE].nunique() > 10
    assert "the days fished in" in " ".join(calibration_paragraphs(fit))
    drawn = draws(run(tmp_path, replicates=3, progress=False))
    assert drawn[RATE].isin(fit.ensemble[RATE]).all()
    assert drawn[steepness].nunique() == 3 and steepness not in fit.ensemble
    assert drawn["fleets.boats.yearly_attraction.sd"].notna().all()


def test_a_wrong_model_is_said_to_lose(logbook):
    fit = fitted(logged(fleets={"boats": {"choice": {"per_km": 0.02}}}), logbook)
    assert "does not beat the old map" in calibration_paragraphs(fit)[0]


def test_scores_and_baselines_by_hand():
    observed, model = [[6, 3, 1], [2, 1, 1], [0, 8, 2]], [[1, 1, 1], [1, 1, 1], [0, 1, 1]]
    coords = {"source": ["observed", "model"], "year": [1, 2, 3]}
    maps = xr.DataArray(np.array([observed, model], float), coords, ("source", "year", "cell"))
    closed = np.array([[0, 0, 0], [0, 0, 0], [1, 0, 0.5]])
    days = with_baselines(maps, np.array([True, True, False]), closed)
    assert days.values[2:, 2] == pytest.approx(np.array([[4, 2, 1], [0, 5.6, 1.4]]))
    fit = xr.Dataset(
        {
            "days": days,
            "catch_t": (("source", "year", "species"), np.ones((4, 3, 1))),
            "months": ("year", [12, 12, 6]),
            "period": ("year", ["fit", "fit", "test"]),
            "inside": ("cell", [True, False, False]),
            "ring": ("cell", [False, True, False]),
        }
    )
    test = score_table(fit).query("period == 'test'")
    assert test["overlap"].tolist() == pytest.approx([1, 0.7, 3 / 7, 1])
    assert test["ring_share"].tolist() == pytest.approx([0.8, 0.5, 2 / 7, 0.8])
    assert test["lead"].tolist()[2:] == pytest.approx([0.7 - 3 / 7, -0.3])
    assert test["days_per_year"].tolist()[0] == 20
    assert overlap(np.array([1.0, 0]), np.array([0, 1.0])) == 0


def test_the_logit_fit_is_that_of_a_plain_likelihood():
    rng, trips = np.random.default_rng(0), 3000
    sea = Sea(
        Frame(3, 4, 0, 30, 10, False), grid_graph(np.ones((3, 4), bool)), np.zeros((3, 4), bool)
    )
    km, revenue = rng.uniform(0, 80, (2, 12)), rng.uniform(0, 900, (30, 12))
    km[0, 3], is_open = np.inf, rng.choice([0, 0.4, 1, 1], (30, 12))
    port, turn, last = (rng.integers(*ends, trips) for ends in ((0, 2), (0, 30), (-1, 12)))
    weight, allowed = rng.uniform(0.5, 2, trips), is_open[turn] * np.isfinite(km[port])
    terms = [
        np.nan_to_num(km[port], posinf=0) / 50,
        revenue[turn] / 500,
        last[:, None] == range(12),
    ]

    def chances(values):
        each = allowed * special.softmax(np.tensordot(values, terms, 1), axis=1)
        return each / each.sum(axis=1, keepdims=True)

    cell = (chances([-1, 1, 1]).cumsum(axis=1) < rng.random((trips, 1))).sum(axis=1)
    plain = optimize.minimize(lambda x: -weight @ np.log(chances(x)[range(trips), cell]), [0, 0, 0])
    fit = fit_logit(Choices(port, turn, turn, cell, last, weight, km, revenue, is_open), sea, None)
    assert list(fit.coefficients.values()) == pytest.approx(plain.x / [50, 500, 1], rel=1e-3)


def test_a_search_says_which_keys_the_data_leave_open():
    keys = [Parameter("a", 1, 100, 50, False), Parameter("b", 1, 9, 2, True)]
    found = search(keys, lambda values, seed: 1 + np.log(values["a"] / 7) ** 2, 40, 0).parameters
    assert found["value"][0] == pytest.approx(7, rel=0.01) and type(found["value"][1]) is int
    assert found["note"].tolist() == ["", "these data do not pin it down"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"fit_years": [2001, 2007], "test_years": [2006, 2009]}, "must come after the fitted"),
        ({"test_years": [2020, 2021]}, "no row from 2020 to 2021"),
        ({"fit_years": [1990, 2003]}, "simulated years start in 2001"),
        ({"settings": {"logbook.drafted_from": [2001, 2008]}}, "drafted from data up to 2008"),
        ({"parameters": {"years": [1, 9]}}, "cannot be fitted"),
        ({"parameters": {RATE: [5, 5]}}, "same least and greatest"),
        ({"parameters": {RATE: [-5, 5]}}, "catch_kg_per_day"),
        ({"parameters": {"species.cod.unfished_biomas_t": [1, 5]}}, "unfished_biomass_t"),
        ({"parameters": {RATE: [1, 5]}, "trials": 3}, "at least 10"),
    ],
)
def test_a_fit_that_cannot_be_honest_is_refused(logbook, options, words):
    with pytest.raises(InputError, match=words):
        fitted(logged(), logbook, **options)


def test_with_no_year_held_back_it_says_so(logbook):
    with pytest.warns(ScenarioWarning, match="no year is left to test on"):
        fit = fitted(logged(), logbook, fit_years=[2001, 2009])
    assert "No year was held back" in calibration_paragraphs(fit)[0]


def test_the_logbooks_stake_in_a_closure_is_counted_trip_by_trip(logbook, tmp_path):
    trips = pd.read_csv(logbook)
    jitter = np.random.default_rng(0).uniform(-0.24, 0.24, (2, len(trips)))
    trips = trips.assign(lon=trips["lon"] + jitter[0], lat=trips["lat"] + jitter[1])
    trips.to_csv(tmp_path / "trips.csv", index=False)
    shut = {
        "kind": "closure",
        "months": [3, 4],
        "place": {"polygon": box(179.1, 30.3, 180.6, 32.2)},
    }
    scenario = logged(variants={"shut": {"policies": {"box": shut}}})
    found = fitted(scenario, tmp_path / "trips.csv").exposure.set_index(["port", "measure"])
    inside = (trips["lon"] % 360).between(179.1, 180.6) & trips["lat"].between(30.3, 32.2)
    own = trips[inside & trips["date"].str[5:7].isin(["03", "04"])]
    assert found.loc[("all", "days"), "inside"] == pytest.approx(own["days"].sum() / 9)
    shares = own.groupby("port")["revenue"].sum() / trips.groupby("port")["revenue"].sum()
    np.testing.assert_allclose(found["share"].xs("revenue", level=1)[shares.index], shares)


def test_the_fitted_scenario_carries_the_verdict_and_keeps_its_replicates(logbook):
    notes = "fleets.boats.choice.per_km: a guess.\nCalibration: an old one.\nMine."
    fit = fitted(logged(notes=notes, replicates=7), logbook, logit=True)
    base = fit.scenarios["base"]
    catch_t = fit.scores.query("period == 'test'").set_index("source")["catch_t_per_year"]
    error = abs(catch_t["model"] / catch_t["observed"] - 1)
    assert f"landings {error:.0%} too" in caveats_in(base.notes).skill
    assert base.notes.splitlines()[1:] == [
        *(f"Calibration: {words}" for words in calibration_paragraphs(fit)),
        "Mine.",
    ]
    assert base.replicates == 7
