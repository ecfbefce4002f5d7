"""Gears and landing ports, drafted from logbooks whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from scenarios import cod, finished, logged

from fleetwake.abm import load_scenario
from fleetwake.abm.vessels.routes import LandingChoice
from fleetwake.app import calibrate, draft_case, logbook_table
from fleetwake.app.drafts.landing import estimate_landing
from fleetwake.app.logbooks.records import Records


def trips_landing_by(choice, port_km, count):
    rng = np.random.default_rng(0)
    home, cell = rng.integers(3, size=count), rng.integers(port_km.shape[1], size=count)
    landed = (choice.shares(port_km)[home, cell].cumsum(axis=1) < rng.random((count, 1))).sum(
        axis=1
    )
    rows = pd.DataFrame({"home": home, "cell": cell, "landed": landed, "trips": 1.0})
    return Records(rows, *[rows.iloc[:, :0]] * 3)


def test_the_choice_of_landing_port_is_recovered():
    port_km = np.abs(np.subtract.outer([0.0, 150, 400], np.arange(0, 400, 10)))
    truth = LandingChoice(weights=(1.0, 0.2, 0.5), distance_km=120, home_factor=6)
    found = estimate_landing(trips_landing_by(truth, port_km, 40_000), port_km).choice
    # With 40,000 trips, each has a standard error of under 2%.
    np.testing.assert_allclose(
        [*found.weights, *found[1:]], [*truth.weights, *truth[1:]], rtol=0.06
    )
    loyal = truth._replace(home_factor=1e6)
    assert estimate_landing(trips_landing_by(loyal, port_km, 500), port_km) is None


@pytest.mark.slow
def test_a_logbooks_gear_column_gives_the_gears_of_a_draft_that_calibrates(tmp_path, monkeypatch):
    table = {"port": ["home"] * 12, "gears": ["otter", "pots"] * 6}
    gears = {
        "otter": {"catch_rate_factor": {"ling": 0.25}},
        "pots": {"catch_rate_factor": {"cod": 0.25}},
    }
    fleet = {"vessels": None, "vessel_table": table, "gears": gears}
    fleet["gear"] = cod(catch_kg_per_day=300) | {
        "ling": {"catch_kg_per_day": 300, "price_per_kg": 2}
    }
    scenario = logged(
        years=3, fleets={"boats": fleet}, species={"ling": {"unfished_biomass_t": 9000}}
    )
    logbook_table(finished(scenario).results()).to_csv(tmp_path / "trips.csv", index=False)
    with pytest.warns(UserWarning, match="have no position"):
        reading = {"catches": {"cod": "cod_kg", "ling": "ling_kg"}}
        draft = draft_case(
            tmp_path / "draft", tmp_path / "trips.csv", reading=reading, progress=False
        )
    (drafted,) = load_scenario(draft).fleets.values()
    carried = dict(zip(drafted.vessel_table.name, drafted.vessel_table.gears, strict=True))
    assert carried == {f"boats {k + 1}": gear for k, gear in enumerate(table["gears"])}
    otter, pots = (drafted.gears[name].catch_rate_factor for name in gears)
    # Skill takes up any difference in their totals, so only this ratio of ratios is determined.
    assert otter["cod"] / otter["ling"] / (pots["cod"] / pots["ling"]) == pytest.approx(
        16, rel=0.15
    )
    settings = {"calibration.parameters": "none", "calibration.learners": False}
    fit = calibrate(draft, replicates=1, settings=settings, progress=False)
    days = fit.maps["days"].sum(["year", "cell"])
    assert days.sel(source="model") == pytest.approx(days.sel(source="observed").item(), rel=0.15)

    monkeypatch.setattr("fleetwake.app.drafts.gears._MOST_PASSES", 1)
    with pytest.warns(UserWarning) as warned:
        draft_case(tmp_path / "hasty", tmp_path / "trips.csv", reading=reading, progress=False)
    assert any("cannot be told apart" in str(one.message) for one in warned)
