"""Proposing settings with optuna, a batch at a time."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from .factors import Factor

_RANDOM_TRIALS = 16
_FAILED = 1e9  # as a shortfall, worse than any real one


class Verdict(NamedTuple):
    """How a trial did. NaN in either marks one that gave no answer."""

    gains: list[float]
    """By goal, more being better."""
    shortfalls: list[float]
    """By requirement, above zero if it is missed."""

    @property
    def known(self) -> bool:
        return all(map(math.isfinite, self.gains + self.shortfalls))

    @property
    def miss(self) -> float:
        return sum(max(one, 0.0) for one in self.shortfalls) if self.known else _FAILED


def search(
    factors: Sequence[Factor],
    goals: int,
    judge: Callable[[list[dict[str, Any]]], list[Verdict]],
    trials: int,
    batch: int,
    seed: int,
) -> None:
    """Call `judge` with batches of proposals, by the tree-structured Parzen estimator.

    That is optuna's TPESampler (Bergstra et al. 2011; for several goals, Ozaki et al. 2020), after
    a random start of 16 trials or four for each key. Each batch is told in full and in order, so
    the proposals depend on the seed and the batch's size, and never on the workers.
    """
    import optuna

    start = max(_RANDOM_TRIALS, 4 * len(factors))
    sampler = optuna.samplers.TPESampler(n_startup_trials=start, seed=seed % 2**32)
    with _quiet(optuna.logging):
        upward = optuna.study.StudyDirection.MAXIMIZE
        study = optuna.create_study(directions=[upward] * goals, sampler=sampler)
        for first in range(0, trials, batch):
            asked, points = [], []
            for _ in range(min(batch, trials - first)):
                asked.append(study.ask())
                points.append({one.key: _proposed(asked[-1], one) for one in factors})
            for trial, verdict in zip(asked, judge(points), strict=True):
                # A failure is told as a miss. Optuna would ignore it, and propose the like again.
                trial.set_constraint("requirements", verdict.miss)
                study.tell(trial, verdict.gains if verdict.known else [0.0] * goals)


def _proposed(trial: Any, factor: Factor) -> Any:
    if factor.values and factor.numeric:
        return sorted(factor.values)[trial.suggest_int(factor.key, 0, len(factor.values) - 1)]
    if factor.values:
        return factor.values[trial.suggest_categorical(factor.key, range(len(factor.values)))]
    if factor.whole:
        return trial.suggest_int(factor.key, factor.low, factor.high, log=factor.log)
    return factor.at(trial.suggest_float(factor.key, 0, 1))


@contextmanager
def _quiet(logging: Any) -> Iterator[None]:
    level = logging.get_verbosity()
    logging.set_verbosity(logging.WARNING)
    try:
        yield
    finally:
        logging.set_verbosity(level)
