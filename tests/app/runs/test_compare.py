import re
import tomllib

import numpy as np
import pandas as pd
import pytest
import tomli_w
import xarray as xr
from drawing import in_words, skip_reports
from scenarios import anglers, bay, busier, cod, pooled, uneven
from scipy import stats

from fleetwake.abm import FisheryModel, World, load_scenario, load_variants
from fleetwake.abm.build.footprint import footprint
from fleetwake.abm.build.memory_limits import FreeMemory
from fleetwake.abm.records.variables import VARIABLES
from fleetwake.abm.state.branching import shared_months
from fleetwake.app import (
    annual_table,
    check,
    compare,
    differences,
    open_results,
    robustness,
    run,
    select_variant,
)
from fleetwake.app.analysis.differences import GROUPINGS
from fleetwake.app.analysis.intervals import holm_significant, mean_interval, paired, ratio_interval
from fleetwake.app.analysis.robustness import stacked_reruns
from fleetwake.app.report import report_html
from fleetwake.spatial import InputError, ScenarioWarning

CLOSURE = {"kind": "closure", "place": {"cols": [1, 2]}}
BROKEN_SAMPLER = """
from fleetwake.abm import Sampler


class Broken(Sampler):
    measure = "survey"

    def __init__(self, model, programme, needed):
        super().__init__(model, programme)
"""
VARIANTS = {
    "same": ({"description": "no change"}, 60),
    "later-closure": (
        {
            "regions": {"w": {"cols": [1, 2]}},
            "policies": {"new": {"kind": "closure", "place": "w", "start": "2002-05"}},
        },
        40,
    ),
    "no-trigger": ({"policies": {"trigger": "none"}}, 24),
    "other-control": ({"policies": {"control": {"start": 2003}}}, 24),
    "more-boats": ({"fleets": {"netters": {"vessels": 6, "entry": {"licences": 9}}}}, 24),
    "prices": ({"markets": {"cod": "none", "ling": {"ports": {"home": 2}}}}, 24),
    "new-fleet": ({"fleets": {"aaa": {"vessels": 2, "gear": cod(capacity=0.1)}}}, 0),
    "new-port": ({"ports": {"far": {"row": 5, "col": 5}}}, 0),
    "other-fish": ({"species": cod(recruitment={"sd": 0.2}, substocks={"c": {}})}, 0),
}
SCENARIO = busier() | {
    "replicates": 3,
    "record_monthly_maps": True,
    "record_trips": True,
    "variants": {name: one for name, (one, _) in VARIANTS.items()},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("compared")
    with pytest.MonkeyPatch.context() as patch:
        skip_reports(patch)
        compare(SCENARIO, out=out, batch_size=2, progress=False)
    return out


@pytest.fixture(scope="module")
def compared(folder):
    return open_results(folder)


@pytest.fixture(scope="module")
def changes(compared):
    return {by: differences(compared, by) for by in GROUPINGS}


@pytest.mark.parametrize("name", VARIANTS)
def test_a_branch_gives_exactly_what_a_run_of_its_own_gives(compared, name):
    alone = run(SCENARIO, variant=name, progress=False).squeeze("variant")
    branched = select_variant(compared, name)
    recorded = [key for key in VARIABLES if key in alone]
    assert len(recorded) > len(VARIABLES) / 2
    for key in (*recorded, "closed", "nursery", "vessel_port", "sector_kind", "port_x"):
        np.testing.assert_array_equal(branched[key], alone[key], key)


def test_variants_share_the_run_for_as_long_as_they_can(monkeypatch):
    worlds = {name: World(one) for name, one in load_variants(SCENARIO).items()}
    for name, (_, months) in VARIANTS.items():
        assert shared_months(worlds["base"], worlds[name]) == months, name
    stepped, advance = [], FisheryModel._fish
    monkeypatch.setattr(FisheryModel, "_fish", lambda m: (stepped.append(m.variant), advance(m)))
    compare(SCENARIO, variants=["later-closure", "more-boats"], workers=1, progress=False)
    assert [stepped.count(name) for name in ("base", "later-closure", "more-boats")] == [60, 20, 36]


def test_branching_too_late_is_refused():
    worlds = {name: World(one) for name, one in load_variants(SCENARIO).items()}
    model = FisheryModel(worlds["base"])
    model.step()
    with pytest.raises(InputError, match="differs after 0 months"):
        model.branch(worlds["new-port"], "new-port")


def test_no_change_is_exactly_zero_and_so_is_the_time_before_a_closure(compared, changes):
    for by in GROUPINGS:
        same = changes[by].query("variant == 'same' and replicates > 1")
        assert not same[["difference", "low", "high"]].to_numpy().any()
    days = compared["monthly_effort"].stack(date=["year", "month"]).dropna("sector")
    unlike = (days.sel(variant="later-closure") != days.sel(variant="base")).any(
        ["replicate", "sector"]
    )
    assert unlike.values.argmax() == 40


def test_differences_are_paired_t_intervals_of_the_annual_table(compared, changes):
    table = annual_table(compared).query("year >= 2002")
    means = table.groupby(["variant", "replicate"])[["catch_t", "profit", "effort_days"]].mean()
    rows = changes["all"].query("variant == 'later-closure'").set_index("measure")
    for measure in means:
        base, variant = (means.loc[name, measure] for name in ("base", "later-closure"))
        expected = stats.ttest_rel(variant, base).confidence_interval()
        assert rows.loc[measure, ["low", "high"]].tolist() == pytest.approx(list(expected))
        assert rows.loc[measure, "relative"] == pytest.approx(variant.mean() / base.mean() - 1)
        assert rows.loc[measure, "first_year"] == 2002


def test_groups_add_up_to_the_whole(changes):
    def total(by, measure):
        rows = changes[by].query(f"measure == '{measure}'")
        return rows.groupby("variant")["difference"].sum()

    for by, measure in (
        ("sector", "profit"),
        ("sector", "catch_t"),
        ("species", "catch_t"),
        ("port", "fuel_l"),
        ("vessel", "steaming_days"),
    ):
        whole = total("all", measure).reindex(sorted(VARIANTS), fill_value=0.0)
        np.testing.assert_allclose(total(by, measure), whole, atol=1e-6)
    inside_and_out = total("closure", "final_biomass_t")["later-closure"]
    assert inside_and_out == pytest.approx(
        total("all", "final_biomass_t")["later-closure"], abs=1e-3
    )


def test_intervals_cover_the_truth_as_often_as_they_claim():
    rng = np.random.default_rng(0)
    bottom = rng.lognormal(0, 0.2, (20, 4000))
    top = 0.3 * bottom + rng.normal(0, 0.1, bottom.shape)
    for (_, low, high), truth in (
        (mean_interval(top), 0.3 * np.exp(0.02)),
        (ratio_interval(top, bottom), 0.3),
    ):
        assert ((low < truth) & (truth < high)).mean() == pytest.approx(0.95, abs=0.012)


@pytest.mark.usefixtures("unreported")
def test_the_output_reruns_as_it_is_and_a_later_run_clears_its_tables(folder, compared, tmp_path):
    assert list(tomllib.loads((folder / "scenario.toml").read_text())["variants"]) == list(VARIANTS)
    xr.testing.assert_equal(compare(folder, progress=False), compared)
    assert set(pd.read_csv(folder / "annual.csv")["variant"]) == {"base", *VARIANTS}
    assert set(pd.read_csv(folder / "differences.csv")["by"]) == set(GROUPINGS) - {
        "landing_port"  # its vessels land at home
    }
    for name in ("scenario.toml", "differences.csv"):
        (tmp_path / name).write_bytes((folder / name).read_bytes())
    run(bay(record_maps=False), out=tmp_path, progress=False)
    assert not (tmp_path / "differences.csv").exists()


SHUT = {"policies": {"x": {"kind": "closure"}}}
REEFS = cod(substocks={"a": {"nursery": {"cols": [1, 2]}}, "b": {"nursery": {"cols": [4, 5]}}})
BOATS = {"boats": {"vessels": 2}}
ODD = {
    "one cell, one year": {"sea": {"rows": 1, "cols": 1}, "years": 1, "fleets": BOATS},
    "no fleet": {"variants": {"v": {"species": cod(unfished_biomass_t=500)}}},
    "anglers alone": {"anglers": anglers(), "replicates": 2},
    "no maps": {"record_maps": False, "species": REEFS, "fleets": {"pool": pooled()}},
    "idle fleet": {"species": REEFS, "fleets": {"boats": {"vessels": 1, "cost_per_day": 1e9}}},
    "a fleet only in the variant": {"species": REEFS, "variants": {"v": {"fleets": BOATS}}},
    "a reopening": SHUT
    | {"species": REEFS, "fleets": BOATS, "variants": {"v": {"policies": {"x": {"end": 1}}}}},
}


@pytest.mark.slow
def test_the_report_on_every_kind_of_variant_is_drawn(compared):
    page = report_html(compared)
    assert all(f"\u201c{name}\u201d in detail" in page for name in VARIANTS if name != "same")


@pytest.mark.slow
@pytest.mark.parametrize("name", ODD)
def test_odd_comparisons_are_reported_in_sound_words(name):
    results = compare(bay(**{"variants": {"v": SHUT}} | ODD[name]), progress=False)
    words = re.sub(r'"data:[^"]*"', "", report_html(results)) + in_words(results)
    assert "What follows, " in words
    assert not re.search(r"\b(nan|inf|None)\b", words.rsplit("<details>", 1)[0])


def test_settings_come_before_the_variants():
    scenario = bay(
        fleets={"pool": pooled()}, variants={"few": {"fleets": {"pool": {"days_per_month": 10}}}}
    )
    settings = {"fleets.pool.days_per_month": 50, "variants.new.fleets.pool.days_per_month": 20}
    settings["fleets.pool.gear.cod.qmax_per_day"] = 0.01
    days = compare(scenario, settings=settings, progress=False)["effort"][:, 0, 0, 0]
    np.testing.assert_allclose(days, [600, 120, 240])


def test_a_variant_that_rescales_catchability_through_capacity_is_warned_about():
    scenario = bay(
        fleets={"boats": {"vessels": 8}}, variants={"few": {"fleets": {"boats": {"vessels": 4}}}}
    )
    with pytest.warns(ScenarioWarning, match="catchability of cod is 2 times the base's"):
        assert "variant few: fleets.boats" in compare(scenario, progress=False).attrs["warnings"]


@pytest.mark.parametrize(
    ("variants", "options", "words"),
    [
        ({}, {}, "there are none to compare"),
        ({"a": {}}, {"variants": ["b"]}, "no variant named 'b'"),
        ({"a": {}}, {"all_rules": True}, "choice rules are for vessels"),
    ],
)
def test_what_cannot_be_compared_is_refused(variants, options, words):
    with pytest.raises(InputError, match=words):
        compare(bay(fleets={"pool": pooled()}, variants=variants), progress=False, **options)


@pytest.mark.parametrize("command", [check, compare])
@pytest.mark.parametrize(
    ("variant", "words"),
    [
        ({"seed": 4}, "variants.a: changes seed"),
        ({"replicates": 4}, "changes replicates"),
        ({"years": 4}, "changes the years that are run"),
        ({"start_year": 4}, "changes the years that are run"),
        ({"sea": {"rows": 4}}, "changes sea"),
        ({"currency": "yen"}, "changes currency"),
        ({"record_maps": False}, "changes record_maps"),
        ({"policies": {"x": CLOSURE | {"sectors": ["y"]}}}, r"variant a\): policies.x.sectors"),
        ({"monitoring": {"x": {"kind": "mine:Broken"}}}, "cannot be made from its options"),
    ],
)
def test_check_refuses_every_variant_that_compare_refuses(command, variant, words, tmp_path):
    (tmp_path / "mine.py").write_text(BROKEN_SAMPLER)
    scenario = bay(fleets={"pool": pooled()}, variants={"a": variant})
    (tmp_path / "scenario.toml").write_text(tomli_w.dumps(scenario))
    with pytest.raises(InputError, match=words):
        command(tmp_path, progress=False)


@pytest.mark.parametrize("command", [check, compare])
def test_check_counts_the_memory_of_every_variant_as_compare_does(command, monkeypatch):
    scenario = bay(replicates=20_000, years=50)
    room = 3 * 20_000 * footprint(load_scenario(scenario)).kept + 1e9
    free = FreeMemory(room, "on this machine")
    monkeypatch.setattr("fleetwake.abm.build.footprint.free_memory", lambda: free)
    monkeypatch.setattr("fleetwake.app.runs.runner.worker_count", lambda _: 1)
    assert check(scenario, progress=False)["variants"] == "none"
    with pytest.raises(InputError, match="GB of memory"):
        command(scenario | {"variants": {name: {} for name in "abc"}}, progress=False)


@pytest.mark.slow
def test_all_rules_repeats_the_comparison_and_gives_each_measure_a_verdict(tmp_path):
    boats = {"vessels": 8, "cost_per_day": 20, "speed_knots": 2, "learning": {"spill": 0.4}}
    variants = {"shut": {"policies": {"x": CLOSURE | {"place": {"cols": [1, 4]}}}}, "same": {}}
    scenario = bay(replicates=4, species=uneven(), fleets={"boats": boats}, variants=variants)
    compare(scenario, all_rules=True, out=tmp_path, progress=False)
    table = robustness(open_results(tmp_path))
    catch = table.query("variant == 'shut' and measure == 'catch_t' and by == 'all'").set_index(
        "rule"
    )
    assert (
        len(catch) == 6
        and set(catch["direction"]) == {"down"}
        and set(catch["verdict"]) == {"holds"}
    )
    assert set(table.query("variant == 'same'")["direction"]) == {"none"}
    by_hand = {"fleets.boats.choice": "gravity", "fleets.boats.learning": "none"}
    alone = differences(compare(scenario, settings=by_hand, progress=False)).iloc[0]
    assert catch.loc["gravity", "difference"] == alone["difference"]
    assert "Under every choice rule" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("shifts", "verdict"),
    [
        ([5, 9], "holds"),
        ([5, -5], "reverses"),
        ([5, 0.01], "uncertain"),
        ([0.01, 0.01], "uncertain"),
    ],
)
def test_verdicts(shifts, verdict):
    results = xr.Dataset(coords={"variant": ["base", "v"], "replicate": range(4)})
    tested = {
        rule: {("v", ("all", "all", "catch_t")): np.outer([0, 1], shift + np.array([-1, 1, -1, 1]))}
        for rule, shift in zip("ab", shifts, strict=True)
    }
    tested["a"]["v", ("all", "all", "poaching_days")] = np.outer([0, 1], [5, 6, 5, 6])
    table = robustness(results.assign(by_rule=stacked_reruns(results, tested))).set_index("measure")
    assert set(table.loc["catch_t", "verdict"]) == {verdict}
    assert table.loc["poaching_days", "direction"].tolist() == ["up", "none"]


def test_from_year_gives_every_variant_one_window():
    late = {"policies": {"x": CLOSURE | {"start": 3}}}
    scenario = bay(fleets=BOATS, variants={"late": late, "early": {"policies": {"x": CLOSURE}}})
    results = compare(scenario, from_year=2, progress=False)
    assert set(differences(results)["first_year"]) == {2}
    with pytest.raises(InputError, match="from_year: must be among 1-3"):
        compare(scenario, from_year=9)


def test_several_species_are_told_apart_and_new_rules_are_accounted_for(compared):
    assert "final biomass of ling" in in_words(compared)
    trigger = {"kind": "triggered-closure", "catch_above_t": 1e6}
    results = compare(
        bay(fleets=BOATS, variants={"v": {"policies": {"t": trigger}}}), progress=False
    )
    assert "was never triggered" in in_words(results)


def test_many_groups_with_no_true_change_seldom_show_a_clear_one():
    rng, wrong, found = np.random.default_rng(0), [], []
    for _ in range(1000):
        change = rng.normal(size=(8, 60)) + 6 * (np.arange(60) < 2)
        rows = paired(np.zeros_like(change), change)
        clear = holm_significant(rows["difference"], rows["high"], rows["replicates"])
        wrong.append(clear[2:].any())
        found.append(clear[:2].all())
    assert np.mean(wrong) == pytest.approx(0.05, abs=0.021) and all(found)  # 3 SE


def test_rounding_is_no_difference():
    base = np.full(20, 2300.0)
    found = paired(base, np.nextafter(base, np.inf))
    assert [found[key] for key in ("difference", "low", "high", "replicates_higher")] == [0] * 4
    assert paired(base, base + 0.01)["replicates_higher"] == 20
