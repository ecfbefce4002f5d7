"""`fleetwake assess`: the cost of tagging, and a harvest rate from a user's own tags."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

from fleetwake.app import tag_cost, tag_rate
from fleetwake.app.cli import app
from fleetwake.spatial import InputError

TAGS = "year,area,released,recaptured\n2001,north,600,18\n2002,north,400,0\n"


def assess(command, *more):
    done = CliRunner().invoke(app, ["assess", *command.split(), *map(str, more)])
    assert done.exit_code == 0, done.exception
    return done


def test_the_published_cost_of_a_programme():
    design = "--genetic-tags 600 --conventional-tags 200 --screened 0.1 --screening-cost 5"
    found = json.loads(assess(f"tag-cost {design} --json").stdout)
    assert found["total"] == 62_950
    assert found == pytest.approx(tag_cost(600, 0.1, 200).to_dict())
    assert "62,950" in assess(f"tag-cost {design}").stdout


def test_every_price_is_an_option():
    options = (
        "--genetic-tags 10 --conventional-tags 20 --screened 0.5 --screening-cost 3 --landings 8 "
        "--fish-weight 2 --fixed-cost 7 --genetic-tag-cost 11 --screened-fish-cost 0.5 "
        "--conventional-tag-cost 13 --json"
    )
    total = json.loads(assess(f"tag-cost {options}").stdout)["total"]
    assert total == 7 + 10 * (11 + 3) + 2000 * (0.5 + 3) + 20 * 13


def test_a_rate_and_its_exact_interval():
    command = "tag-rate --released 600 --recaptured 18 --screened 0.1 --shedding 0.2 --json"
    found = json.loads(assess(command).stdout)
    exact = np.divide(stats.binomtest(18, 600).proportion_ci(), 0.08)
    np.testing.assert_allclose([found[k] for k in ("harvest_rate", "low", "high")], [0.375, *exact])
    assert found["fishing_rate"] == pytest.approx(-np.log(0.625))


def test_a_table_gives_each_release_and_the_pool_with_a_warning(tmp_path):
    (tmp_path / "tags.csv").write_text(TAGS)
    done = assess("tag-rate --screened 0.1 --json", tmp_path / "tags.csv")
    found = json.loads(done.stdout)
    assert [row["harvest_rate"] for row in found["rows"]] == pytest.approx([0.3, 0])
    assert (found["year"], found["harvest_rate"]) == ("all", pytest.approx(0.18))
    assert "only the upper bound" in done.stderr


def test_a_table_as_a_spreadsheet_saves_it(tmp_path):
    text = "Our tags\r\n\r\nYear;Tags released;Recaptures;Screened\r\n2001;1200;18;0,1\r\n"
    (tmp_path / "tags.csv").write_text(text, "utf-8-sig")
    assert tag_rate(tmp_path / "tags.csv")["harvest_rate"].tolist() == pytest.approx([0.15])


def test_more_returns_than_can_be_give_no_fishing_rate():
    found = tag_rate(pd.DataFrame({"released": [100], "recaptured": [12]}), screened=0.1)
    assert found["fishing_rate"].isna().all() and "cannot be" in found.attrs["warnings"][0]


@pytest.mark.parametrize(
    ("row", "screened", "words"),
    [
        ("600,18", None, "screened: is needed"),
        ("600,18", 10, "10% is 0.1"),
        ("18,600", 0.1, "recaptured on line 2.*0 to the 18 released"),
        ("0,0", 0.1, "released on line 2"),
        ("600,1.5", 0.1, "whole number"),
    ],
)
def test_counts_that_cannot_be_are_refused(row, screened, words, tmp_path):
    (tmp_path / "tags.csv").write_text(f"released,recaptured\n{row}\n")
    with pytest.raises(InputError, match=words):
        tag_rate(tmp_path / "tags.csv", screened=screened)


@pytest.mark.parametrize("design", [(-1, 0.1), (600, 10), (600, float("nan"))])
def test_a_design_that_cannot_be_is_refused(design):
    with pytest.raises(InputError, match="must be"):
        tag_cost(*design)
