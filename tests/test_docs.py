"""The manual's code runs, and its generated pages are current."""

import re
import runpy

import make_reference
import pandas as pd
import pytest
from scenarios import ROOT, public

from fleetwake.app import run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


@pytest.mark.parametrize("page", make_reference.PAGES)
def test_generated_pages_are_current(page):
    """If not, run `python docs/make_reference.py`."""
    assert (ROOT / "docs" / page).read_text("utf-8") == make_reference.PAGES[page]()


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_in_the_manual_runs(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "page.py").write_text("\n".join(blocks(page, "python")), "utf-8")
    runpy.run_path("page.py")
    printed = capsys.readouterr().out
    assert printed and "nan" not in printed.lower().split()


def test_the_first_scenario_of_the_manual_runs(tmp_path):
    (tmp_path / "first.toml").write_text(blocks(ROOT / "docs" / "scenarios.md", "toml")[0])
    assert (run(tmp_path / "first.toml", progress=False)["catch_t"] > 0).all()


def test_links_between_pages_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)


def example(name, data, out):
    main = runpy.run_path(str(ROOT / "examples" / f"{name}.py"))["main"]
    main([str(public(data)), "--out", str(out), "--no-search", "--replicates", "2"])
    scores = pd.read_csv(out / "fitted" / "scores.csv").query("period == 'test'")
    return scores.set_index("source")


def test_a_small_phoenix_islands_example_forecasts_the_closure(tmp_path):
    scores = example("phoenix_islands", "phoenix-islands-purse-seine", tmp_path)
    assert scores.loc["model", ["first_year", "last_year"]].tolist() == [2015, 2019]
    assert scores["inside_share"]["old map"] > 0.1 > 0.01 > scores["inside_share"]["model"]
    assert len(list(tmp_path.glob("*.png"))) == 2


def test_a_small_scallop_example_gives_each_ports_loss(tmp_path):
    scores = example("scallops", "northeast-us-scallop-trips", tmp_path)
    assert scores.loc["model", ["first_year", "last_year"]].tolist() == [2016, 2019]
    losses = pd.read_csv(tmp_path / "loss_by_port.csv").query("measure == 'revenue'")
    assert losses.loc[losses["base"].idxmax(), "group"] == "New Bedford city"
    assert losses.notna().all(axis=None)
