"""The benchmarks run, in a small form. No timing is asserted."""

import re
import sys

import classes
import logbook
import pytest
import rules
import speed


def test_a_small_benchmark_prints_its_ratio(capsys):
    speed.main(["--years", "1", "--rounds", "1", "--set", "fleets.boats.vessels=8"])
    assert re.search(r"Median ratio: \d", capsys.readouterr().out)


def test_a_small_benchmark_of_the_rules_prints_each(capsys):
    rules.main(["--years", "1", "--rounds", "1", "--set", "fleets.boats.vessels=8"])
    assert len(capsys.readouterr().out.splitlines()) == 1 + len(rules.CASES)


def test_a_small_benchmark_of_classes_prints_each_size(capsys):
    classes.main(["--years", "1", "--rounds", "1"], [(None, 2), (100, 3)])
    assert re.search(r" 82 +20 +\d.*\n +\d{3} +30 ", capsys.readouterr().out)


@pytest.mark.skipif(sys.platform != "linux", reason="it reads the peak of memory from /proc")
def test_a_small_benchmark_of_a_logbook_prints_its_size(capsys):
    logbook.main(["--rows", "2000", "--styles", "plain"])
    assert re.search(r"plain +2,000 +\d", capsys.readouterr().out)
