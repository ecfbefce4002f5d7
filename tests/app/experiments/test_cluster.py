"""A real dask scheduler and two workers, each a process of its own, on loopback."""

import json
import os
import subprocess
import sys
import threading
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
import xarray as xr
from experiment_cases import (
    COST,
    LIMIT,
    QUIET,
    fishery,
    own_case,
    process,
    until,
)
from pandas.testing import assert_frame_equal
from scenarios import logged

from fleetwake.app import calibrate, compare, logbook_table, optimise, run, sweep
from fleetwake.spatial import InputError


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setenv("TOLD", str(tmp_path))
    (far := tmp_path / "far").mkdir()
    file, options = far / "scheduler.json", {"cwd": far, "stderr": subprocess.DEVNULL}
    shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    shared += ["--scheduler-file", file]
    worker = ["worker", *shared, "--no-nanny", "--nthreads", 1, "--local-directory", far]
    with ExitStack() as stack:
        scheduler, *workers = (
            stack.enter_context(process("dask", *arguments, **options))
            for arguments in (["scheduler", *shared, "--port", 0], worker, worker)
        )
        until(lambda: file.exists() and file.read_text().endswith("}"))
        address, by_id = json.loads(file.read_text())["address"], {w.pid: w for w in workers}
        yield SimpleNamespace(file=file, address=address, scheduler=scheduler, workers=by_id)


def killer(folder, days, victim):
    """A thread that kills a process once a configuration is under way, and then lets that go on."""
    hang, log = folder / f"hang-{days}", folder / f"ran-{days}"
    hang.touch()

    def kill():
        until(lambda: log.exists() and log.read_text())
        (dead := victim(int(log.read_text().split()[0]))).kill()
        dead.wait()
        hang.unlink()

    log.unlink(missing_ok=True)
    thread = threading.Thread(target=kill, daemon=True)
    thread.start()
    return thread


def killed_in_a_comparison(cluster, case, folder):
    """The comparison, from the cluster, with the first worker that starts on it killed."""
    thread = killer(folder, 250, cluster.workers.__getitem__)
    results = compare(case, scheduler=cluster.address, progress=False)
    thread.join()
    return results


@pytest.mark.slow
def test_an_ensemble_from_a_cluster_is_the_local_one_though_a_worker_dies(cluster, tmp_path):
    case = own_case(tmp_path)
    with (case / "scenario.toml").open("a") as scenario:
        scenario.write("[variants.fewer.policies.own.options]\ndays = 250\n")
        scenario.write(f'[uncertainty]\n"{COST}" = {{ low = 5, high = 20 }}\n')
    far = killed_in_a_comparison(cluster, case, tmp_path)
    assert int((tmp_path / "ran-250").read_text().split()[0]) in cluster.workers
    xr.testing.assert_identical(far, compare(case, **QUIET))

    options = {"settings": {"uncertainty": "none"}, "replicates": 3, "progress": False}
    far = compare(case, scheduler=cluster.address, **options)
    assert int((tmp_path / "ran-250").read_text().split()[0]) in cluster.workers
    xr.testing.assert_identical(far, compare(case, **options))

    (tmp_path / "raise-250").touch()
    with pytest.raises(InputError, match=r"Days failed at mine\.py, line \d+: ValueError: told to"):
        compare(case, scheduler=cluster.address, **options)

    trips = logbook_table(run(logged(years=4), progress=False))
    trips.to_csv(tmp_path / "trips.csv", index=False)
    options = {"logbook": tmp_path / "trips.csv", "replicates": 3, "progress": False}
    options["settings"] = {"calibration.ensemble": 0, "uncertainty": {COST: {"low": 5, "high": 40}}}
    far = calibrate(logged(years=4), scheduler=cluster.address, **options)
    xr.testing.assert_identical(far.maps, calibrate(logged(years=4), **options).maps)


@pytest.mark.usefixtures("unreported")
@pytest.mark.slow
def test_a_cluster_gives_local_results_though_a_worker_dies_and_then_the_scheduler(
    cluster, tmp_path
):
    case, vary = own_case(tmp_path), {LIMIT: "100:600:6"}
    (case / "posterior.csv").write_text("species.cod.unfished_biomass_t\n700\n1400\n")
    with (case / "scenario.toml").open("a") as scenario:
        scenario.write('[uncertainty]\ndraws = "posterior.csv"\n')
    local = sweep(case, vary, **QUIET)
    thread = killer(tmp_path, 300, cluster.workers.__getitem__)
    far = sweep(case, vary, scheduler=cluster.address, progress=False)
    thread.join()
    assert_frame_equal(far.runs(), local.runs(), check_exact=True)
    assert_frame_equal(far.base(), local.base(), check_exact=True)
    (alive,) = (number for number, worker in cluster.workers.items() if worker.poll() is None)
    number, rule_file = (tmp_path / "ran-300").read_text().split(" ", 1)
    assert int(number) == alive != os.getpid()
    assert rule_file.startswith(str(cluster.file.parent)) and not os.path.exists(rule_file)  # noqa: PTH110

    goal = {"maximise": "catch_t", "trials": 3, "finalists": 1, "fresh_replicates": 2}
    far = optimise(case, {LIMIT: "100:600"}, scheduler=str(cluster.file), progress=False, **goal)
    here = optimise(case, {LIMIT: "100:600"}, **goal, **QUIET)
    assert_frame_equal(far.scores, here.scores, check_exact=True)

    thread = killer(tmp_path, 500, lambda _: cluster.scheduler)
    with pytest.raises(ConnectionError, match="scheduler has stopped answering"):
        sweep(case, vary, scheduler=cluster.address, out=tmp_path / "out", progress=False)
    thread.join()
    resumed = sweep(case, vary, out=tmp_path / "out", **QUIET)
    assert_frame_equal(resumed.runs(), local.runs(), check_exact=True)


def test_a_missing_scheduler_file_or_extra_says_what_to_do(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    arguments = {"scheduler": str(tmp_path / "none.json"), "out": tmp_path / "out"} | QUIET
    with pytest.raises(InputError, match="Start the scheduler first"):
        sweep(fishery(), {COST: [1]}, **arguments)
    monkeypatch.delitem(sys.modules, "fleetwake.app.runs.cluster")
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pip install '\.\[cluster\]'"):
        sweep(fishery(), {COST: [1]}, **arguments)
    assert not (tmp_path / "out").exists()
