"""What a decision-maker reads first: the change, what follows, what it rests on, and notices."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from drawing import in_words
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text
from matplotlib.transforms import Bbox
from scenarios import bay, cod, pooled

from fleetwake.abm import load_variants
from fleetwake.app import (
    check,
    compare,
    differences,
    open_results,
    run,
    write_report,
    write_results,
)
from fleetwake.app.report import answer_figure, report_html
from fleetwake.app.report.changes import changes_in_results, changes_in_words
from fleetwake.app.report.notices import Subject, notice_lines
from fleetwake.app.runs.csv_files import write_csv
from fleetwake.spatial import InputError, ScenarioWarning

FLEET = {"boats": {"vessels": 4, "fishing_fuel_l_per_day": 100}}
LEASE = {"rows": [9, 12], "cols": [9, 12]}
DRAFTED = """Calibration: In brief: It forecast landings 44% too low.
Calibration: The logbook does not determine fleets.pool.cost_per_day. Try other values.
Guessed when it was drafted:
species.cod.unfished_biomass_t: sized by a rule of thumb.
logbook.columns.lon: by its heading, X."""


def policy(**keys):
    return {"policies": {"new": keys}}


@pytest.fixture(scope="module")
def leased():
    """A port just off each corner of a small closure in a wide sea, and five more variants."""
    ports = {"home": {"row": 1, "col": 1}}
    ports |= {f"Port {r} {c}": {"row": r, "col": c} for r in (8, 13) for c in (8, 13)}
    days = {
        f"days-{n}": {"fleets": {"pool": {"days_per_month": n}}} for n in (50, 70, 99, 120, 150)
    }
    case = bay(
        years=2,
        notes=DRAFTED,
        sea={"rows": 24, "cols": 30},
        ports=ports,
        regions={"lease": LEASE},
        species=cod(unfished_biomass_t=1e5),
        fleets={"pool": pooled(gear=cod(catch_kg_per_day=100))},
        variants={"shut": policy(kind="closure", place="lease")} | days,
    )
    return compare(case, replicates=2, progress=False)


@pytest.mark.parametrize(
    ("variant", "said"),
    [
        (
            policy(kind="closure", place={"rows": [1, 2]}, months=[6, 7], start=2),
            "The sea in rows 1 to 2 closes to all fishing in June and July from 2.",
        ),
        (
            policy(kind="quota", catch_t=1200, sectors=["boats"], first_month=7),
            "A new quota of 1,200 t applies to “boats” (first month: 7).",
        ),
        (
            {"fleets": {"boats": {"speed_knots": 12.5}}},
            "For the fleet “boats”, speed becomes 12.5 knots, in place of ",
        ),
        (
            {"fleets": {"boats": {"fuel_price_per_l": {"year": [1, 3], "value": [100, 2500]}}}},
            "fuel price per l becomes 100 from 1 and 2,500 from 3, in place of ",
        ),
        (policy(kind="closure", start="2002-12"), "closes to all fishing from December 2002."),
        ({"fleets": {"boats": "none"}}, "The fleet “boats” is removed."),
    ],
)
def test_a_change_is_put_in_words(variant, said):
    (sentence,) = changes_in_words(
        *load_variants(bay(fleets=FLEET, variants={"v": variant})).values()
    )
    assert said in sentence


def test_results_say_what_each_variant_changed_and_nothing_else(leased):
    changes = changes_in_results(leased)
    assert changes["shut"] == ["The place “lease” closes to all fishing."]
    assert changes["days-50"] == [
        "For the fleet “pool”, days per month becomes 50, in place of 100."
    ]


def test_the_sentences_give_the_effect_that_theory_does(leased):
    # The stock is so large that landings go as days.
    words = in_words(leased)
    half, most = (words.split(f"days-{n}: ")[1].split("measure")[0] for n in (50, 99))
    assert "landings fall by 50%" in half and "effort falls by 50%" in half
    assert "At first" not in half
    assert re.search("Any change in landings.* is under 2%", most) and "fall" not in most


def overfished(quota):
    """A quota that never binds, and a variant that changes it."""
    fleets = {"pool": pooled(gear=cod(qmax_per_day=0.03), fish_at_a_loss=True)}
    policies = {"tac": {"kind": "quota", "catch_t": 5000}}
    variants = {"cut": {"policies": {"tac": quota}}}
    return bay(years=25, start_year=2001, fleets=fleets, policies=policies, variants=variants)


def test_an_early_loss_is_given_where_the_mean_over_all_years_is_a_gain():
    series = {"year": [2001, 2006, 2009], "value": [5000, 20, 5000]}
    compared = compare(overfished({"catch_t": series}), replicates=2, progress=False)
    base_t, cut_t = compared["catch_t"].sum(["sector", "species"]).mean("replicate").values[:, 5:]
    years = int(np.argmax(cut_t > base_t))
    assert years > 1 and cut_t.sum() > base_t.sum()
    fall = 1 - cut_t[:years].sum() / base_t[:years].sum()
    words = " ".join(in_words(compared).split())
    assert "catch becomes 20 t from 2006 and 5,000 t from 2009, in place of 5,000 t." in words
    assert f"At first, landings fall by {fall:.0%} in 2006\N{EN DASH}{2005 + years}" in words


def test_a_variant_that_changes_a_policy_from_a_year_is_told_that_it_lapses_until_then():
    with pytest.warns(ScenarioWarning, match="policies.tac: .* lifted until then"):
        check(overfished({"catch_t": 70, "start": 2006}))
    check(overfished({"start": 2006}))  # only to delay it is no mistake


def test_a_year_of_the_run_given_as_a_date_is_pointed_out():
    with pytest.warns(ScenarioWarning, match="year 6 of the run is 2006"):
        check(overfished({"start": 6}))


def test_a_folder_without_results_is_named_as_such(tmp_path):
    with pytest.raises(InputError, match=r"holds no results\.nc"):
        write_report(tmp_path)


@pytest.mark.usefixtures("undrawn")
def test_the_answer_and_its_grounds_come_before_the_notices(leased):
    page = report_html(leased.assign_attrs(warnings="policies.x: has no effect."))
    order = [
        "No data settle the stock",
        "44% too low",
        "The change.",
        "has no effect",
        "in full</h2>",
    ]
    places = [page.index(words) for words in order]
    assert places == sorted(places)
    first_screen = page[: page.index("<nav")]
    assert "does not determine pool.cost_per_day" in first_screen and "columns" not in first_screen
    assert first_screen.count("<img") == 6
    assert "No region" not in page  # a lease is no part of a stock


def test_the_map_zooms_to_the_closure_and_no_name_covers_it(leased):
    figure = answer_figure(leased, "shut")
    FigureCanvasAgg(figure).draw()
    ax = figure.axes[0]
    km = leased.attrs["extent"][1] / 30
    closure = Bbox([(8 * km, 12 * km), (12 * km, 16 * km)])
    assert ax.viewLim.fully_contains(*closure.p0) and ax.viewLim.fully_contains(*closure.p1)
    assert ax.viewLim.width == pytest.approx(10 * km)
    assert len(ax.texts) == 4  # the home port is out of view
    on_page = closure.transformed(ax.transData)
    assert not any(Text.get_window_extent(name).fully_overlaps(on_page) for name in ax.texts)


def test_notices_are_merged_across_variants_and_ranked():
    control = "policies.c: in {} of its 1,020 decisions, {}."
    warnings = [
        control.format(1, "nothing had been landed"),
        control.format(102, "no tag came back"),
        "variant a: " + control.format(204, "no tag came back"),
        "variant a: " + control.format(510, "the stock seemed too large"),
        "fleets.f: earnings depend on the cell size.",
        *(f"variant {v}: policies.p: cuts 2 cells off from {p!r}." for v in "ab" for p in "XYZ"),
    ]
    results = xr.Dataset(
        coords={"variant": ["base", "a", "b"]}, attrs={"warnings": "\n".join(warnings)}
    )
    assert list(notice_lines(results).items()) == [
        (
            Subject.SCENARIO,
            ["In “a” and “b”, policies.p: cuts 2 cells off from 'X'. (2 more like it.)"],
        ),
        (Subject.CELL_SIZE, ["fleets.f: earnings depend on the cell size."]),
        (
            Subject.CONTROL,
            [
                "In “a”, policies.c: in 50% of its decisions, the stock seemed too large.",
                "policies.c: in 10% to 20% of its decisions, no tag came back.",
                "1 kind of problem arose in under 1% of decisions.",
            ],
        ),
    ]


@pytest.mark.parametrize(("factor", "is_an_effect"), [(1 - 2e-9, False), (1 - 1e-4, True)])
def test_rounding_is_no_effect(leased, factor, is_an_effect):
    two = leased.isel(variant=[0, 0]).assign_coords(variant=["base", "v"])
    two["catch_t"] = two["catch_t"] * xr.DataArray([1, factor], dims="variant")
    row = differences(two).query("measure == 'catch_t'").iloc[0]
    assert (row["difference"] < 0, row["chance_of_loss"]) == (is_an_effect, is_an_effect)


def test_excel_is_told_of_accents_and_a_plain_file_stays_plain(tmp_path):
    for port, start in (("Ålesund", b"\xef\xbb\xbfport"), ("Hull", b"port")):
        write_csv(pd.DataFrame({"port": [port]}), tmp_path / "t.csv")
        assert (tmp_path / "t.csv").read_bytes().startswith(start)
        assert pd.read_csv(tmp_path / "t.csv")["port"].tolist() == [port]


@pytest.mark.usefixtures("undrawn")
def test_a_report_made_later_is_the_one_that_was_skipped(tmp_path):
    results = run(bay(fleets={"pool": pooled()}), replicates=2, out=tmp_path, progress=False)
    page = (tmp_path / "report.html").read_text("utf-8")
    write_results(results, tmp_path, report=False)
    assert not (tmp_path / "report.html").exists()  # an older run's would mislead
    assert write_report(tmp_path).read_text("utf-8") == page
    np.testing.assert_array_equal(open_results(tmp_path)["catch_t"], results["catch_t"])
