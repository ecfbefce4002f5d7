import numpy as np
import pytest

from fleetwake.app import reproduce
from fleetwake.app.studies import STUDIES
from fleetwake.app.studies.findings import Check
from fleetwake.spatial import InputError


@pytest.mark.parametrize("experiment", STUDIES["fleet-patterns"].parts)
def test_each_fleet_pattern_emerges_on_half_the_seeds(experiment):
    checks = reproduce("fleet-patterns", only=[experiment], replicates=10, progress=False)
    assert checks.loc[~checks["ok"], "name"].tolist() == []


@pytest.mark.parametrize(
    ("test", "bound", "ok"),
    [
        ("higher", 0, True),
        ("lower", 0, False),
        ("at least", 2.9, False),
        ("at least", 2, True),
        ("below", 3.1, False),
        ("below", 4, True),
        ("within", 3.1, False),
        ("within", 4, True),
    ],
)
def test_a_check_needs_its_whole_interval_to_pass(test, bound, ok):
    treatment = np.array([2.5, 3.0, 3.5, 3.0])
    assert Check("", "", np.ones(4), treatment, test, bound).row()["ok"] is ok


def test_a_pattern_is_missed_when_its_cause_is_taken_away():
    steady = {"variants.dear.fleets.boats.fuel_price_per_l": 1}
    assert not reproduce(
        "fleet-patterns", only=["dear-fuel"], replicates=3, settings=steady, progress=False
    )["ok"].any()


@pytest.mark.parametrize(
    ("study", "options", "words"),
    [
        ("fleet-pattern", {}, "Did you mean 'fleet-patterns'"),
        ("fleet-patterns", {"only": ["front"]}, "Did you mean 'fronts'"),
        ("fleet-patterns", {"replicates": 1}, "at least 2"),
    ],
)
def test_a_fault_is_named(study, options, words):
    with pytest.raises(InputError, match=words):
        reproduce(study, progress=False, **options)
