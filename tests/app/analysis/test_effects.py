"""The range of an effect, and the keys that drive it."""

import re

import numpy as np
import pandas as pd
import pytest
from drawing import in_words
from scenarios import bay, cod, pooled

from fleetwake.app import annual_table, compare, differences, displacement, drivers, open_results
from fleetwake.app.analysis.effects import effect_columns, loss_direction, replicate_range
from fleetwake.app.analysis.rank_regression import key_findings
from fleetwake.app.report.driver_findings import driver_sentence
from fleetwake.spatial import InputError

COST = "fleets.boats.cost_per_day"
PRICE = "fleets.boats.gear.cod.price_per_kg"
BIOMASS = "species.cod.unfished_biomass_t"
QUIET = {"workers": 1, "progress": False}


def fishery(**changes):
    """Effort is fixed, so that 50 fewer days a month save 600 days' costs a year."""
    boats = pooled(fish_at_a_loss=True, gear=cod(catch_kg_per_day=10, price_per_kg=3))
    variants = {
        "fewer": {"fleets": {"boats": {"days_per_month": 50}}},
        "dearer": {"fleets": {"boats": {"cost_per_day": 40}}},
    }
    return bay(years=1, fleets={"boats": boats}, variants=variants) | changes


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("drawn")
    uncertainty = {
        COST: {"low": 0, "high": 100},
        BIOMASS: {"low": 500, "high": 5000, "log": True},
        "species.cod.recruitment.steepness": {"one_of": [0.6, 0.8]},
    }
    compare(fishery(uncertainty=uncertainty), replicates=20, out=out, **QUIET)
    return out


def test_the_range_holds_nine_in_ten_further_replicates():
    values = np.random.default_rng(0).lognormal(size=(21, 20_000))
    found = replicate_range(values[:20])
    expected = np.quantile(values[:20], [0, 0.05, 0.5, 0.95, 1], axis=0, method="weibull")
    np.testing.assert_allclose(found, expected)
    inside = (found.p05 < values[20]) & (values[20] < found.p95)
    assert inside.mean() == pytest.approx(0.9, abs=0.007)  # 3 SE


def test_too_few_replicates_give_extremes_and_no_percentiles():
    values = np.tile(np.arange(20.0), (3, 1)).T
    values[0, 1] = values[:, 2] = np.nan
    found = replicate_range(values)
    assert np.isnan(found.p05).tolist() == [False, True, True]
    np.testing.assert_allclose(found.ends(), [[0.05, 1, np.nan], [18.95, 19, np.nan]])


@pytest.mark.parametrize(
    ("measure", "loss"), [("profit", 0.25), ("dead_discards_t", 0.5), ("effort_days", np.nan)]
)
def test_a_loss_has_the_measures_direction_and_rounding_is_none(measure, loss):
    variant = np.array([90, 110, 120, np.nextafter(100, 0), np.nan])
    found = effect_columns(np.full(5, 100.0), variant, loss_direction(measure))
    chances = [found[f"chance_of_{word}"] for word in ("loss", "fall", "rise")]
    np.testing.assert_array_equal(chances, [loss, 0.25, 0.5])


def test_the_table_and_the_words_give_the_range_of_the_replicates_differences(folder):
    results = open_results(folder)
    profit = annual_table(results).pivot(index="replicate", columns="variant", values="profit")
    effect = profit["fewer"] - profit["base"]
    row = pd.read_csv(folder / "differences.csv").query("measure == 'profit'").iloc[0]
    expected = np.quantile(effect, [0.05, 0.95], method="weibull")
    assert [row["effect_p05"], row["effect_p95"]] == pytest.approx(expected)
    assert 0 < row["chance_of_loss"] == (effect < 0).mean() < 1
    assert row["effect_p05"] < row["low"] < row["high"] < row["effect_p95"]
    words = in_words(results)
    assert re.search(rf"net revenue, \$ a year \S+ \S+ to \S+ {(effect < 0).sum()} of 20", words)
    assert "(a fall) 20 of 20" in words
    assert "uncertain value" in words and "chance alone" not in words
    assert "chance alone" not in (folder / "report.html").read_text("utf-8")


def test_without_uncertainty_or_enough_replicates_the_words_say_so():
    shut = {"policies": {"x": {"kind": "closure", "place": {"rows": [1, 2]}}}}
    case = bay(years=1, fleets={"boats": {"vessels": 3}}, variants={"shut": shut})
    results = compare(case, replicates=3, **QUIET)
    words = in_words(results)
    assert "There are only 3" in words and "cover chance alone" in words and "full range" in words
    assert differences(results)["effect_p05"].isna().all()
    alone = [displacement(results.isel(replicate=[k]))["share"] for k in range(3)]
    np.testing.assert_allclose(displacement(results)["share_max"], np.max(alone, axis=0))
    with pytest.raises(InputError, match="no uncertain keys"):
        drivers(results)


def test_cost_drives_the_saving_and_nothing_drives_an_effect_that_never_varies(folder):
    table = drivers(open_results(folder))
    assert (table.groupby(["variant", "measure"]).size() == 3).all()
    profit = table.query("measure == 'profit'").groupby("variant").first()
    assert profit["key"].tolist() == [COST, COST]  # in "dearer", only the base draws it
    assert profit["stands_out"].all() and (profit["correlation"] > 0.95).all()
    assert table.query("variant == 'fewer' and measure == 'catch_t'")["key"].iloc[0] == BIOMASS
    assert not table.query("measure == 'effort_days'")["stands_out"].any()
    assert pd.read_csv(folder / "drivers.csv")["key"].tolist() == table["key"].tolist()
    assert "for net revenue, boats.cost_per_day (" in (folder / "report.html").read_text("utf-8")
    assert "none stands out" in driver_sentence(table.assign(stands_out=False), "fewer")


def many_keys(rng, count):
    """24 numbers, of which the last 12 are correlated, and 6 of text."""
    numbers = rng.normal(size=(24, count))
    numbers[12:] += rng.normal(size=count)
    return [*numbers, *rng.choice(["a", "b", "c"], (6, count))]


def standing_out(outcome, keys):
    return [k for k, found in enumerate(key_findings(outcome, keys)) if found.stands_out]


def test_a_slope_a_hump_a_text_and_one_of_a_correlated_set_are_found_among_thirty_keys():
    rng = np.random.default_rng(0)
    exact = 0
    for _ in range(10):
        keys = many_keys(rng, 200)
        effect = keys[0] - 1.5 * np.abs(keys[1]) + 0.7 * keys[12] + 2 * (keys[24] == "b")
        exact += standing_out(effect + rng.normal(size=200), keys) == [0, 1, 12, 24]
    assert exact >= 9


@pytest.mark.parametrize("count", [20, 60])
def test_an_effect_of_no_key_seldom_has_a_driver_even_if_it_is_mostly_zero(count):
    rng = np.random.default_rng(0)
    alarms = 0
    for trial in range(100):
        effect = rng.lognormal(size=count)
        if trial % 2:
            effect[3:] = 0
        alarms += bool(standing_out(effect, many_keys(rng, count)))
    assert alarms <= 4  # at the stated 1%, more than this happens 3 times in 1,000


def test_keys_that_are_drawn_in_step_are_not_told_apart():
    rng = np.random.default_rng(0)
    size, other, noise = rng.normal(size=(3, 40))
    first, twin, unrelated = key_findings(size + 0.3 * noise, [size, np.exp(size), other])
    assert first.stands_out and first.rivals == (1,)
    assert twin.share_alone == first.share_alone and not unrelated.stands_out
