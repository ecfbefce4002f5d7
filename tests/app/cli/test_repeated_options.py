"""An option that is given twice is never dropped."""

import pandas as pd
import pytest
from typer.testing import CliRunner

from fleetwake.app.cli import app
from fleetwake.app.cli.options import default_folder
from fleetwake.app.cli.reading_options import reading_keys
from fleetwake.app.runs.csv_files import write_csv
from fleetwake.spatial import InputError


def test_repeats_add_to_a_list_or_must_agree():
    read = ["where.GEAR=OTB", "where.GEAR=TBB", "missing=-9", "missing=NK"]
    assert reading_keys(["catch_kg=COD", "catch_kg=HAD"], [], read) == {
        "where.GEAR": ["OTB", "TBB"],
        "missing": [-9, "NK"],
        "columns.catch_kg": ["COD", "HAD"],
    }
    with pytest.raises(InputError, match="given twice, as 't' and 'lb'"):
        reading_keys([], ["catch_kg=lb"], ["units.catch_kg=t"])


@pytest.mark.parametrize(
    "words",
    [
        "new d --logbook a.csv --closure a.kml --closure=b.kml",
        "new d --logbook a.csv --logbook b.csv",
        "assess catch-curve a.csv --count a --count b",
        "assess catch-curve a.csv --read columns.age=a --read columns.age=b",
    ],
)
def test_two_values_for_one_option_are_refused(words):
    error = CliRunner().invoke(app, words.split()).exception
    assert isinstance(error, InputError) and "is given twice" in str(error)


def test_names_stay_apart_in_folders_and_stay_text_in_headings(tmp_path):
    assert len({default_folder("bay", name) for name in ("a/b", "a b", "a_b")}) == 3
    write_csv(pd.DataFrame({"=1+1_kg": [1]}), tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text().startswith("'=1+1_kg")
