"""Maps that go to disk, and figures that are drawn side by side, change no output."""

import copy
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scenarios import anglers, cod, ocean, pooled

from fleetwake.abm import load_variants
from fleetwake.abm.records import large_maps
from fleetwake.abm.scenario import Scenario
from fleetwake.app import compare, differences, open_results, select_variant, write_results
from fleetwake.app.analysis.tables import tables
from fleetwake.app.runs.csv_files import write_csv

TRIGGERED = {"kind": "triggered-closure", "place": {"rows": [1, 2]}, "catch_above_t": 12}
CASE = ocean(
    replicates=3,
    species=cod(recruitment={"sd": 0.6}),
    fleets={"pool": pooled()},
    variants={
        "triggered": {"policies": {"x": TRIGGERED}},
        "with-anglers": {"anglers": anglers()},  # a sector that the others lack
    },
)


@pytest.fixture(scope="module")
def in_memory():
    return compare(CASE, progress=False)


@pytest.fixture
def on_disk(monkeypatch):
    monkeypatch.setattr(large_maps, "LARGE_BYTES", 0)
    monkeypatch.setattr(large_maps, "_BLOCK_BYTES", 0)  # so one replicate is read at a time
    return compare(CASE, batch_size=2, progress=False)


def test_maps_on_disk_read_as_those_in_memory(in_memory, on_disk):
    assert on_disk["effort_map"].values is not on_disk["effort_map"].values  # read afresh
    xr.testing.assert_identical(on_disk, in_memory)
    picks = [
        {"variant": 2, "month": 3, "cell": [5, 1, 5]},
        {"replicate": [2, 0], "year": slice(None, None, -1), "sector": [1, 0], "cell": 4},
        {"replicate": slice(0, 0)},
    ]
    for pick in picks:
        maps = (one["monthly_effort_map"].isel(pick) for one in (on_disk, in_memory))
        xr.testing.assert_identical(*maps)
    xr.testing.assert_identical(select_variant(on_disk), select_variant(in_memory))
    for twin in (copy.deepcopy(on_disk), pickle.loads(pickle.dumps(on_disk))):
        xr.testing.assert_identical(twin, in_memory)


def test_they_give_the_same_measures_and_file(in_memory, request, tmp_path):
    expected = tables(in_memory)
    measured = write_results(request.getfixturevalue("on_disk"), tmp_path, report=False)
    assert list(measured) == list(expected) and "displacement" in measured
    for name, table in measured.items():
        pd.testing.assert_frame_equal(table, expected[name], rtol=1e-9)
    xr.testing.assert_equal(open_results(tmp_path), in_memory)
    xr.testing.assert_equal(
        xr.load_dataset(tmp_path / "results.nc", decode_timedelta=False), in_memory
    )


def test_measures_are_not_remembered_once_the_tables_are_made(in_memory):
    results = in_memory.copy(deep=True)
    before = tables(results)["differences"].iloc[0]["base"]
    results["catch_t"] *= 2
    assert differences(results).iloc[0]["base"] == pytest.approx(2 * before)


def test_a_csv_file_is_as_pandas_would_write_it(tmp_path):
    table = pd.DataFrame(
        {
            "x": [1 / 3, np.nan, -np.inf, 1e-12],
            "single": np.array([0.5, 1e20, 0, -2], np.float32),
            "year": pd.array([2001, None, 3, -4], "Int64"),
            "name": ["nan", 'a, "b"', None, "two\nlines"],
            "ok": [True, False, True, True],
        }
    )
    for digits in ("%.10g", None):
        own = table if digits else table.drop(columns="single")
        write_csv(own, tmp_path / "t.csv", digits)
        expected = own.to_csv(index=False, float_format=digits, lineterminator="\n")
        assert (tmp_path / "t.csv").read_text() == expected


def test_each_variant_is_checked_without_the_others(monkeypatch):
    seen = []
    validate = Scenario.model_validate

    def counting(raw, **options):
        seen.append(len(raw["variants"]))
        return validate(raw, **options)

    monkeypatch.setattr(Scenario, "model_validate", counting)
    loaded = load_variants(ocean(variants={f"v{n}": {"seed": n} for n in range(30)}))
    assert [one.seed for one in loaded.values()] == [0, *range(30)] and sum(seen) == 60


TWO_CORES = """
import os, pathlib, xarray as xr
from fleetwake.app import compare
from fleetwake.app.runs import drawn_runs

run = drawn_runs.DrawnWorlds.run
def noting(*arguments):
    pathlib.Path(f"ran-{os.getpid()}").touch()
    return run(*arguments)
drawn_runs.DrawnWorlds.run = noting

keys = {"years": 6, "uncertainty": {"fleets.longline.cost_per_day": {"low": 100, "high": 900}}}
one, two = (
    compare("starter", replicates=6, settings=keys, workers=n, out=str(n), progress=False)
    for n in (1, 2)
)
xr.testing.assert_identical(one, two)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_forked_copies_give_the_same_draws_and_the_same_files(tmp_path):
    subprocess.run([sys.executable, "-c", TWO_CORES], cwd=tmp_path, check=True, timeout=600)
    assert len(list(tmp_path.glob("ran-*"))) == 2
    for name in ("report.html", "annual.csv", "differences.csv"):
        assert (tmp_path / "1" / name).read_bytes() == (tmp_path / "2" / name).read_bytes()
