"""The workbench under `[uncertainty]`."""

import numpy as np
import pytest
import tomli_w
from scenarios import bay, cod
from workbench_cases import boxes

from fleetwake.abm import load_scenario, load_variants
from fleetwake.app import compare, draws, run
from fleetwake.app.workbench import worker
from fleetwake.app.workbench.cases import OpenCase
from fleetwake.app.workbench.changes import Changes
from fleetwake.app.workbench.levers import levers
from fleetwake.app.workbench.limits import Limits
from fleetwake.app.workbench.uploads import save_upload
from fleetwake.app.workbench.watching import Watch
from fleetwake.spatial import InputError

BIOMASS = "species.cod.unfished_biomass_t"
FUEL = "fleets.boats.fuel_price_per_l"
QUOTA = "policies.cap.catch_t"
BOATS = {"vessels": 3, "fishing_fuel_l_per_day": 50, "gear": cod(catch_kg_per_day=200)}
CASE = bay(
    years=2,
    fleets={"boats": BOATS | {"fuel_price_per_l": 1}},
    policies={"cap": {"kind": "quota", "catch_t": 30}},
    uncertainty={
        BIOMASS: {"low": 500, "high": 5000},
        FUEL: {"low": 0.1, "high": 0.5},
        QUOTA: {"low": 5, "high": 20},
    },
)


def test_the_map_shows_the_first_replicates_draw_and_says_so():
    watch = Watch(OpenCase.read(CASE, Limits()).world)
    watch.step(24)
    results = run(CASE, replicates=2, progress=False)
    assert sum(watch.series["catch_t"]) == pytest.approx(results["catch_t"][0, 0].sum().item())
    assert f"{QUOTA} = {draws(results)[QUOTA][0]:.4g}" in watch.draw_note


@pytest.mark.parametrize(("lever", "held"), [("Fuel", FUEL), ("Quota", QUOTA), (None, None)])
def test_only_what_a_visitor_changes_is_not_drawn_and_earlier_years_match(lever, held, tmp_path):
    case = OpenCase.read(CASE, Limits())
    typed = {one.label: "3" for one in levers(case.base, 2) if one.label.split()[0] == lever}
    case.write_comparison(
        "base", Changes(2, boxes(case.base, (1, 4, 1, 5)), typed=typed), 2, tmp_path
    )
    for scenario in load_variants(tmp_path).values():
        assert set(scenario.uncertain_keys) == {BIOMASS, FUEL, QUOTA} - {held}
    base, changed = compare(tmp_path, progress=False)["profit"].sum("sector").to_numpy()
    np.testing.assert_array_equal(base[:, 0], changed[:, 0])
    assert (base[:, 1] != changed[:, 1]).all()


def test_a_variant_that_is_moved_later_matches_the_base_until_then_under_draws(tmp_path):
    variant = {"fleets": {"boats": {"fuel_price_per_l": 3}}, "policies": {"cap": {"catch_t": 2}}}
    OpenCase.read(CASE | {"variants": {"lean": variant}}, Limits()).write_comparison(
        "lean", Changes(2), 2, tmp_path
    )
    assert [one.uncertain_keys for one in load_variants(tmp_path).values()] == [[BIOMASS]] * 2
    base, moved = compare(tmp_path, progress=False)["profit"].sum("sector").to_numpy()
    np.testing.assert_array_equal(base[:, 0], moved[:, 0])
    assert (base[:, 1] != moved[:, 1]).all()


def test_an_upload_brings_its_file_of_draws_and_cannot_name_another(tmp_path):
    def resolved(name, folder):
        folder.mkdir()
        toml = tomli_w.dumps(CASE | {"uncertainty": {"draws": name}})
        files = {"mine.toml": toml.encode(), "posterior.csv": f"{BIOMASS}\n800\n900\n".encode()}
        request = {"path": save_upload(files, folder), "to": tmp_path / "whole.toml", "scale": 1}
        worker.resolve(request, lambda **_: None)
        return load_scenario(tmp_path / "whole.toml")

    assert resolved("fits/posterior.csv", tmp_path / "a").uncertainty == {
        "draws": {BIOMASS: [800, 900]}
    }
    with pytest.raises(InputError, match="outside the upload"):
        resolved("../other.csv", tmp_path / "b")


def test_fewer_replicates_are_allowed_where_each_is_drawn():
    Limits().check([load_scenario(CASE, {"years": 30, "uncertainty": "none"})], 100)
    with pytest.raises(InputError, match=r"3,000 replicate-years under \[uncertainty\]"):
        Limits().check([load_scenario(CASE, {"years": 30})], 100)
