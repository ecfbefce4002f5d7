import json
import os
import signal
import subprocess
import sys
import warnings
from html.parser import HTMLParser
from types import SimpleNamespace

import pandas as pd
import pytest
import tomli_w
import xarray as xr
from scenarios import DATA, anglers, bay, box, busy, cod, logged, tracking

from fleetwake.abm import FisheryModel, annual_table, open_results, select_variant
from fleetwake.app import compare, logbook_table, report, reproduce, run, write_results
from fleetwake.app.cli import main
from fleetwake.app.cli.options import default_folder
from fleetwake.app.runs import outputs
from fleetwake.spatial import InputError, ScenarioWarning

COMMAND = [sys.executable, "-m", "fleetwake.app"]
FILES = ["annual.csv", "report.html", "results.nc", "scenario.toml"]


def in_a_process(*arguments, cwd, **environment):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(
        command, cwd=cwd, capture_output=True, text=True, env=os.environ | environment
    )


@pytest.fixture
def fleetwake(tmp_path, monkeypatch, capsys):
    """The command's own entry point, called in this process from `tmp_path`."""
    monkeypatch.chdir(tmp_path)
    # The entry point sets these for the whole process.
    monkeypatch.setattr("fleetwake.app.cli.signal.signal", lambda *_: None)
    monkeypatch.setattr("fleetwake.app.cli.atexit", SimpleNamespace(register=lambda _: None))
    monkeypatch.setattr(warnings, "formatwarning", warnings.formatwarning)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["fleetwake", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended, warnings.catch_warnings():
            warnings.simplefilter("ignore", ScenarioWarning)
            main()
        return subprocess.CompletedProcess(arguments, ended.value.code, *capsys.readouterr())

    return call


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.usefixtures("unreported")
def test_from_new_to_a_run_that_reruns_from_its_own_output(fleetwake, tmp_path):
    assert "nt-mackerel" in fleetwake("cases").stdout
    assert fleetwake("new", "mine").returncode == 0
    assert "dear-fuel" in fleetwake("check", "mine").stdout
    assert (tmp_path / "out/mine/map.png").read_bytes().startswith(b"\x89PNG")
    options = ["--replicates", 2, "--seed", 5, "--workers", 2, "--set", "years=12"]
    first = fleetwake("run", "mine", *options, "--out", "a")
    assert str(tmp_path / "a" / "report.html") in first.stdout
    assert sorted(contents(tmp_path / "a")) == FILES
    assert fleetwake("run", "a/scenario.toml", "--out", "b").returncode == 0
    assert contents(tmp_path / "a")["annual.csv"] == contents(tmp_path / "b")["annual.csv"]
    table = pd.read_csv(tmp_path / "a/annual.csv")
    fixed = ["variant", "replicate", "year", "catch_t", "effort_days", "biomass_t", "profit"]
    assert (list(table)[:7], len(table)) == (fixed, 24)


@pytest.mark.usefixtures("unreported")
def test_compare_prints_intervals_and_reproduce_prints_one_json_document(fleetwake, tmp_path):
    options = ["--replicates", 2, "--set", "years=12", "--variant", "reserve"]
    printed = fleetwake("compare", "closure", *options).stdout
    assert (
        "95% interval" in printed
        and "shuts out" in " ".join(printed.split())
        and "seasonal" not in printed
    )
    assert {*FILES, "displacement.csv"} < set(contents(tmp_path / "out/closure-compare"))
    options = ["--replicates", 3, "--only", "dear-fuel", "--json"]
    document = json.loads(fleetwake("reproduce", "fleet-patterns", *options).stdout)
    (check,) = document["checks"]
    assert (document["study"], check["published"], check["ok"]) == ("fleet-patterns", None, True)
    assert check["name"] and check["low"] < check["simulated"] < check["high"] < 0
    assert sorted(contents(tmp_path / "out/fleet-patterns-study")) == [
        "checks.csv",
        "checks.json",
        "dear-fuel.png",
        "report.html",
    ]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "nt-makerel"], "Did you mean 'nt-mackerel'"),
        (["run", "starter", "--set", "sea.cel_km=3"], "scenario.toml: sea.cel_km: unknown key"),
        (["run", "starter", "--set", "years"], "dotted.key=value"),
        (["run", "starter", "--workers", 0], "at least 1"),
        (["run", "starter", "--out", "bad.toml/x"], "cannot write"),
        (["run", "starter", "--out", "mine"], "would replace your scenario.toml"),
        (["compare", "closure", "--variant", "resrve"], "Did you mean 'reserve'"),
        (["reproduce", "fleet", "--json"], "there is no study named 'fleet'"),
        (["new", "mine"], "is there already"),
        (["check", "bad.toml"], "bad.toml: is not valid TOML"),
    ],
)
def test_bad_input_exits_2_without_a_traceback(arguments, words, fleetwake, tmp_path):
    (tmp_path / "bad.toml").write_text("years = 1,5")
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/scenario.toml").write_text("# precious")
    done = fleetwake(*arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr and "Traceback" not in done.stderr
    assert contents(tmp_path / "mine") == {"scenario.toml": b"# precious"}


def test_the_process_itself_exits_2_on_bad_input(tmp_path):
    done = in_a_process("new", "mine", "--from", "startr", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert "Did you mean 'starter'" in done.stderr and "Traceback" not in done.stderr


def test_help_loads_no_heavy_library():
    code = "import sys, fleetwake.app.cli; print({'numpy', 'pandas', 'mesa'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.slow
def test_the_first_compile_says_so_and_later_runs_do_not(tmp_path):
    (tmp_path / "s.toml").write_text(tomli_w.dumps(bay(record_maps=False)))
    cache = {"FLEETWAKE_CACHE": str(tmp_path / "cache")}
    said = [
        "Compiling" in in_a_process("run", "s.toml", cwd=tmp_path, **cache).stderr for _ in range(2)
    ]
    assert said == [True, False]


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("signal_number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.slow
def test_an_interrupted_run_leaves_the_earlier_one_whole(signal_number, tmp_path):
    for name in FILES[:3]:
        (tmp_path / name).write_text("earlier")
    before = contents(tmp_path)
    process = subprocess.Popen(
        [*COMMAND, "run", "starter", "--replicates", "2", "--out", str(tmp_path)],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    with process:
        next(line for line in process.stderr if line.startswith("Writing"))
        process.send_signal(signal_number)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode != 0 and contents(tmp_path) == before


@pytest.fixture(scope="module")
def dataset():
    return run(busy(), replicates=2, progress=False)


@pytest.mark.usefixtures("unreported", "undrawn")
def test_no_kind_of_output_replaces_another(dataset, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_results(dataset, "out/bay")
    reproduce("catch-triggers", only=["survival"], replicates=2, out="out/study", progress=False)
    before = contents(tmp_path / "out/bay"), contents(tmp_path / "out/study")
    with pytest.raises(InputError, match="holds a run"):
        reproduce("catch-triggers", out="out/bay")
    with pytest.raises(InputError, match="holds a study"):
        write_results(dataset, "out/study")
    assert before == (contents(tmp_path / "out/bay"), contents(tmp_path / "out/study"))
    for case in ("out/bay", "out/bay/scenario.toml"):
        assert default_folder(case).as_posix() == "out/bay-run"
    assert default_folder("bay").as_posix() == "out/bay"


@pytest.mark.usefixtures("unreported")
def test_a_failure_while_writing_leaves_the_earlier_run_whole(dataset, tmp_path, monkeypatch):
    write_results(dataset, tmp_path)
    before = contents(tmp_path)
    xr.testing.assert_identical(open_results(tmp_path), dataset)

    def disk_full(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr("fleetwake.app.report.page.report_parts", disk_full)
    with pytest.raises(OSError, match="No space"):
        write_results(dataset.isel(replicate=[0]), tmp_path)
    assert contents(tmp_path) == before


def test_results_of_a_later_format_are_refused(dataset, tmp_path):
    outputs.save_results(dataset.assign_attrs(format_version=99), tmp_path / "results.nc")
    with pytest.raises(InputError, match="format 99"):
        open_results(tmp_path)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.mark.slow
def test_names_stay_text_and_the_report_needs_no_network(tmp_path):
    name = '=1+</script><b>$x^$ {{7*7}} "鱈" [red]'
    scenario = bay(
        name=name,
        notes=name,
        currency=name,
        ports={name: {"row": 2, "col": 2}},
        areas={name: {"rows": [1, 1]}, "_rest": {"rows": [2, 5]}},
        species=cod(substocks={name: {}}),
        fleets={name: {"vessels": 2}},
        anglers=anglers(),
        monitoring={name: {"tags_per_year": 99, "screened_share": 0.5}},
        policies={name: tracking()},
        variants={name: {"policies": {"x": {"kind": "closure", "place": {"rows": [3, 3]}}}}},
    )
    compare(scenario, out=tmp_path, progress=False)
    page = Page(tmp_path / "report.html")
    assert "b" not in page.tags and page.tags.count("script") == 1
    assert f"\u201c{name}\u201d" in page.text
    assert len(page.links) > 10 and all(link.startswith(("data:", "#")) for link in page.links)
    for table in tmp_path.glob("*.csv"):
        cells = set(pd.read_csv(table, dtype=str).fillna("").to_numpy().ravel())
        assert "'" + name in cells and not any(cell.startswith("=") for cell in cells)
    assert open_results(tmp_path)["sector"].values[0] == name


@pytest.mark.usefixtures("undrawn")
def test_files_of_format_1_still_open():
    folder = DATA / "format-1"
    stored = open_results(folder)
    table = annual_table(stored)
    expected = pd.read_csv(folder / "annual.csv")
    pd.testing.assert_frame_equal(table[list(expected)], expected, check_dtype=False, rtol=1e-8)
    assert "Under every choice rule" in report.report_html(stored)
    resumed = FisheryModel.load(folder / "checkpoint.npz")
    saved_t = resumed.results()["catch_t"].squeeze("variant")
    assert saved_t.equals(select_variant(stored)["catch_t"].isel(year=slice(3)))
    resumed.run_model()
    assert resumed.results().sizes["year"] == len(FisheryModel(folder).world.years) == 5


def test_files_of_format_2_give_the_numbers_that_they_gave():
    folder = DATA / "format-2"
    expected = pd.read_csv(folder / "annual.csv")
    resumed = FisheryModel.load(folder / "checkpoint.npz")
    resumed.run_model()
    for results in (run(folder, progress=False), resumed.results()):
        table = annual_table(results)[list(expected)]
        pd.testing.assert_frame_equal(table, expected, check_dtype=False, rtol=1e-8)


@pytest.mark.slow
def test_from_a_logbook_and_a_polygon_to_a_comparison_and_a_gis(fleetwake, tmp_path):
    trips = logbook_table(run(logged(years=3), replicates=1, progress=False))
    trips = trips.assign(catch_kg=trips["catch_kg"] / 0.45359237).rename(columns={"days": "T"})
    trips.to_csv(tmp_path / "trips.csv", index=False, sep=";", decimal=",")
    shape = {"type": "Polygon", "coordinates": [box(179.1, 31.1, 179.9, 31.9)]}
    (tmp_path / "reserve.geojson").write_text(json.dumps(shape))
    rate = "fleets.fleet.gear.cod.catch_kg_per_day"
    for command in (
        "new mine --logbook trips.csv --column days=T --unit catch_kg=lb --species cod "
        "--closure reserve.geojson",
        f"calibrate mine --fit {rate}=100:900 --trials 10 --replicates 2 --fit-years 2001-2002",
        "compare out/mine-fitted --replicates 2 --set years=5 --out both",
        "export both --out gis --years 2004-2005",
    ):
        done = fleetwake(*command.split())
        assert done.returncode == 0, done.stderr
    scores = pd.read_csv(tmp_path / "out/mine-fitted/scores.csv").query("period == 'fit'")
    landed = trips.loc[trips["date"] < "2003", "catch_kg"].sum() * 0.45359237 / 1000 / 2
    assert scores["catch_t_per_year"].tolist()[:2] == [
        pytest.approx(landed),
        pytest.approx(landed, rel=0.2),
    ]
    assert json.loads((tmp_path / "gis/maps.geojson").read_text())["years"] == [2004, 2005]
