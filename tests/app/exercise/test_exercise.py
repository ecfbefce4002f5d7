"""The manager's exercise: its fishery, assessment, score and risk."""

import math
from itertools import product

import numpy as np
import pytest

from fleetwake.app import run
from fleetwake.app.exercise import ROUNDS, Controls, Risk, fishery, overall_risk, play_round
from fleetwake.app.exercise.assessing import assess
from fleetwake.app.exercise.catch_curve import fit_catch_curve
from fleetwake.app.exercise.explaining import explanations
from fleetwake.app.exercise.indicators import references, score
from fleetwake.app.exercise.notes import SPECIES_NOTES, TERMS
from fleetwake.app.exercise.risk import INDICATORS, likelihood, screen_risk
from fleetwake.app.exercise.rounds import FISH, Round, playing_order
from fleetwake.spatial import InputError
from fleetwake.spatial.fish.equilibrium import per_recruit

pytestmark = pytest.mark.usefixtures("among_namesakes")

CALM = Round(11, "tarwhine", 0.6, 0.001)
AS_IT_WAS = FISH["tarwhine"].start
AGES, M = np.arange(15), 0.2


def straight(rate):
    """Log shares by age where every age is fully selected."""
    alive = np.exp(-(rate + M) * AGES)
    return np.log(alive / alive.sum())


def test_the_published_example_of_risk():
    modelled = [Risk(*pair) for pair in ((5, 4), (4, 3), (4, 5), (5, 5))]
    rated = [Risk(chance, 4) for chance in (4, 2, 6, 2, 6, 4)]
    assert overall_risk(modelled, rated) == 22.5
    assert overall_risk(modelled[:2]) == 16


@pytest.mark.parametrize(
    ("past_target", "past_limit", "level"),
    [(0.5, 0, 1), (0.51, 0, 2), (1, 0, 3), (0.2, 0.01, 4), (1, 0.5, 4), (1, 0.51, 5), (1, 1, 6)],
)
def test_likelihood_is_the_highest_level_that_applies(past_target, past_limit, level):
    assert likelihood(past_target, past_limit) == level


@pytest.mark.parametrize(
    "ratings", [{"fishing_rate": Risk(7, 1)}, {"fishing_rate": Risk(1, 0)}, {"sharks": Risk(1, 1)}]
)
def test_a_rating_off_the_scale_is_refused(ratings):
    with pytest.raises(InputError):
        screen_risk(ratings)


def test_a_workshop_is_a_practice_and_twelve_rounds_in_each_players_own_order():
    starts = [("dhufish", f) for f in (0.05, 0.1, 0.15)] + [
        ("tarwhine", f) for f in (0.2, 0.4, 0.6)
    ]
    assert {one[1:] for one in ROUNDS[1:]} == {(*s, sd) for s, sd in product(starts, (0.3, 0.6))}
    orders = [playing_order(0, player) for player in range(1, 6)]
    assert all(order[0] == 0 and sorted(order) == list(range(13)) for order in orders)
    assert len(set(map(tuple, orders))) == 5


def test_each_control_indicator_and_species_has_a_note():
    assert {*Controls._fields, *INDICATORS, "score", "risk"} <= TERMS.keys()
    assert SPECIES_NOTES.keys() == FISH.keys()


@pytest.mark.parametrize(
    ("rate", "potential", "points"),
    [(0.2, 0.6, 100), (0.3, 0.6, 50), (0.4, 0.6, 25), (0.1, 0.9, 50), (0, 1, 0), (0.2, 0.3, 50)],
)
def test_the_score_peaks_at_the_target_of_the_worse_indicator(rate, potential, points):
    assert score(rate, potential, natural_mortality=0.3) == pytest.approx(points)


def test_with_steady_recruits_the_catch_curve_is_the_geometric_maximum_likelihood_estimate():
    """Its mean age is then the sample's (Chapman and Robson 1960), with the multinomial's error."""
    fish = np.random.default_rng(0).multinomial(1000, np.exp(straight(0.3)))
    found = fit_catch_curve(fish, straight, 3, 0, 0)
    shares = np.exp(straight(found.fishing_rate))
    assert shares @ AGES == pytest.approx(fish @ AGES / 1000, rel=1e-4)
    variance = shares @ AGES**2 - (shares @ AGES) ** 2
    assert found.standard_error == pytest.approx((1000 * variance) ** -0.5, rel=1e-3)


def test_the_catch_curves_interval_allows_for_uneven_year_classes():
    rng, sd, rho, hits = np.random.default_rng(0), 0.6, 0.3, []
    covariance = sd**2 * rho ** np.abs(AGES[:, None] - AGES)
    for deviations in rng.multivariate_normal(0 * AGES, covariance, 300):
        alive = np.exp(straight(0.2) + deviations)
        fish = rng.multinomial(1000, alive / alive.sum())
        fits = [fit_catch_curve(fish, straight, 3, *noise) for noise in ((sd, rho), (0, 0))]
        hits.append([abs(fit.fishing_rate - 0.2) < 1.96 * fit.standard_error for fit in fits])
    allowing, ignoring = np.mean(hits, axis=0)
    assert allowing == pytest.approx(0.95, abs=3 * math.sqrt(0.95 * 0.05 / 300))
    assert ignoring < 0.6


def test_a_few_fish_give_no_estimate_and_very_old_ones_give_no_negative_rate():
    assert fit_catch_curve(np.full(15, 2), straight, 3, 0.3, 0.3) is None
    assert fit_catch_curve(np.full(15, 60), straight, 3, 0.3, 0.3).fishing_rate == 0


@pytest.mark.parametrize("played", [Round(5, "dhufish", 0.15, 0.001), CALM], ids=lambda r: r[1])
def test_a_round_starts_at_its_fishing_rate_with_the_published_reference_points(played):
    returns, truth = fishery.simulate_round(played, None, 0)
    assert truth.fishing_rate == pytest.approx(played.starting_rate, rel=0.01)
    assert returns.fish_by_age.sum() == returns.fish_by_length.sum() == 1000
    mortality = math.exp(1.46 - 1.01 * math.log(returns.ages.max()))
    found = assess(fishery.starting_world(played), returns).indicators
    assert found["fishing_rate"].reference == pytest.approx((0, 2 / 3 * mortality, mortality))
    assert found["spawning_potential"].reference[1:] == (0.4, 0.3)


def test_the_true_spawning_potential_gives_the_engines_eggs_by_beverton_and_holt():
    _, truth = fishery.simulate_round(CALM, None, 0)
    eggs = run(fishery.round_scenario(CALM), replicates=1, progress=False)["spawning_output"]
    ratio = 4 * 0.7 / (1 - 0.7)
    expected = (ratio * truth.spawning_potential - 1) / (ratio - 1)
    assert eggs.values.ravel()[-1] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    "controls",
    [
        Controls(4, 4, 240, 4, 0),
        Controls(20, 20, 270),
        Controls(20, 20, 240, 0, 40),
        Controls(1, 1, 280),
    ],
    ids=["bag and season", "length", "area", "mostly undersized"],
)
def test_with_every_fish_aged_the_assessment_finds_the_truth(controls, monkeypatch):
    """To a tenth of M, as recruitment is still rising ten years after the rules change."""
    monkeypatch.setattr(fishery, "SAMPLED_FISH", 10**6)
    returns, truth = fishery.simulate_round(CALM, controls, 0)
    found = assess(fishery.starting_world(CALM), returns).indicators
    assert found["fishing_rate"].value == pytest.approx(truth.fishing_rate, abs=0.038)
    assert found["spawning_potential"].value == pytest.approx(truth.spawning_potential, abs=0.03)


def test_closed_months_cut_trips_by_the_published_formula_and_leave_the_past_alone():
    outcome = play_round(ROUNDS[12], AS_IT_WAS._replace(closed_months=6))
    before, after = outcome.before.returns, outcome.after.returns
    assert after.kept_fish.size == before.kept_fish.size + 10
    np.testing.assert_allclose(after.kept_fish[:-10], before.kept_fish, rtol=1e-12)
    lost = 0.5 / (1 + math.exp(-math.log(19) * (0.5 - 0.3) / (0.8 - 0.3)))
    assert after.trips[-1] / before.trips[-1] == pytest.approx(1 - lost)


def test_a_looser_limit_takes_the_place_of_the_old_one():
    same, looser = (play_round(CALM, AS_IT_WAS._replace(min_length_mm=mm)) for mm in (240, 200))
    assert looser.truth.spawning_potential < same.truth.spawning_potential - 0.05


def test_a_longer_minimum_under_a_tight_bag_moves_fishing_to_large_fish_and_is_not_punished():
    """It leaves the stock as it was, so the score should be much the same."""
    short, long = (play_round(ROUNDS[11], Controls(5, 5, mm)) for mm in (240, 280))
    assert long.truth.spawning_potential == pytest.approx(short.truth.spawning_potential, abs=0.01)
    assert short.truth.legal_fishing_rate == short.truth.fishing_rate
    assert long.at_starting_length.truth == short.truth
    # Fisher's formula: a legal fish that is hooked dies with chance kept + (1 - kept) d.
    shares = [one.after.returns.kept_share for one in (short, long)]
    lethal = [kept + (1 - kept) * 0.05 for kept in shares]
    rise = long.truth.legal_fishing_rate / short.truth.legal_fishing_rate
    assert rise > 2 and rise == pytest.approx(lethal[1] / lethal[0], rel=0.01)
    assert not long.past_limit and abs(long.score - short.score) < 10
    why, _ = explanations(ROUNDS[11], long)
    assert "moves the fishing onto the large ones" in why
    assert f"{long.truth.legal_fishing_rate:.3f} a year, against 0.200" in why


def test_the_scored_rate_is_the_mean_over_the_fish_that_were_legal_at_the_start():
    """With no bag limit to speak of, the rates of legal and undersized fish are both known."""
    outcome = play_round(CALM, Controls(40, 40, 280))
    species = fishery.starting_world(CALM).biology.species[0]
    length_mm = species.classes.length_mm
    hooking = outcome.truth.legal_fishing_rate
    assert hooking == pytest.approx(outcome.at_starting_length.truth.fishing_rate, rel=1e-3)
    monthly = -np.expm1(-hooking / 12 * np.where(length_mm > 280, 1, 0.1 + 0.9 * 0.05))
    alive = per_recruit(species, np.tile(monthly * species.vulnerability, (12, 1))).numbers
    counted = alive * species.vulnerability * (length_mm > 240)
    expected = -np.log1p(-(counted @ monthly) / counted.sum(axis=1)).sum()
    assert outcome.truth.fishing_rate == pytest.approx(expected, rel=0.002)
    assert "are still fished at 0.6" in explanations(CALM, outcome)[0]


def test_under_a_boat_limit_of_one_the_illegal_fish_are_counted_apart_and_are_in_the_sample():
    outcome = play_round(CALM, Controls(20, 1, 280))
    returns = outcome.after.returns
    kept, illegal, trips = returns.kept_fish[-1], returns.illegal_fish[-1], returns.trips[-1]
    # Parties hook six legal fish on average, so all but a few have their one.
    assert 0.97 * trips < kept - illegal < trips < illegal
    undersized = returns.fish_by_length[returns.lengths_mm < 280].sum()
    sampled = returns.fish_by_length.sum()
    assert undersized / sampled == pytest.approx(illegal / kept, abs=3 * math.sqrt(0.25 / sampled))
    recent_share = returns.illegal_fish.sum() / returns.kept_fish[-5:].sum()
    assert f"{recent_share:.0%} are undersized" in explanations(CALM, outcome)[-1]


def test_doing_nothing_and_shutting_the_fishery_both_lose_to_a_measured_cut():
    rules = (AS_IT_WAS, Controls(6, 6, 240), Controls(1, 1, 290, 11, 90))
    nothing, measured, shut = (play_round(ROUNDS[11], one) for one in rules)
    assert nothing.past_limit and not measured.past_limit
    assert measured.score > 2 * max(nothing.score, shut.score)
    assert nothing.before is measured.before
    assert not explanations(ROUNDS[11], nothing)


@pytest.mark.parametrize(
    "change", [{"bag_limit": 0}, {"min_length_mm": 242}, {"closed_months": 12}, {"boat_limit": 2.0}]
)
def test_a_rule_that_is_not_offered_is_refused_by_name(change):
    with pytest.raises(InputError, match=f"{next(iter(change))}: .* Choose from"):
        play_round(CALM, AS_IT_WAS._replace(**change))


def test_lower_is_worse_for_spawning_potential_and_better_for_the_fishing_rate():
    rate, potential = references(0.3).values()
    words = ["within the target", "past the target", "past the limit"]
    assert [rate.status(value) for value in (0.1, 0.25, 0.35)] == words
    assert [potential.status(value) for value in (0.5, 0.35, 0.25)] == words
