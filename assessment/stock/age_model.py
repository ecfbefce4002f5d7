"""The age-structured model as a function of what is estimated: its size, and its selectivity."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import optimize, special

from ...spatial.arrays import KG_PER_T, Floats
from ...spatial.fish.curves import logistic
from ..fitting import edge, lowest, t_value
from .annual import EXCESS, Evidence, History, misfit, project, smallest_recruits
from .schedule import Schedule

Selectivity = Literal["fixed", "length", "age"]

MEANINGS = {
    "msy_t": "maximum sustainable yield",
    "depletion": "vulnerable biomass as the last year began, over unfished",
    "spawning_depletion": "the same for eggs",
    "unfished_t": "vulnerable biomass",
    "biomass_t": "vulnerable, as the last year began",
    "harvest_rate": "in the last year",
    "f_msy": "fishing mortality at MSY, per year",
    "yield_075_f_msy_t": "long-run yield at three quarters of that",
    "yield_half_m_t": "long-run yield where F is half of M",
    "unfished_recruits": "fish a year",
}


class Doubt(NamedTuple):
    draws: Floats
    """Of the parameters, over (draw, parameter)."""
    overconfidence: float
    """The variance of the stock's size between years, over what the likelihood claims."""
    allowance: float
    """By how much the misfit may rise within the interval."""


@dataclass(frozen=True)
class AgeModel:
    """Parameters, along the last axis, are `ln(R0 / smallest R0 - 1)` and, unless selectivity is
    fixed, its midpoint and the log of its width, over the range of the lengths or ages."""

    life: Schedule
    catch_kg: Floats
    evidence: Evidence
    selectivity: Selectivity

    @property
    def bounds(self) -> Floats:
        """Over (least or most, parameter)."""
        every = np.array([EXCESS, (-0.3, 1.0), (math.log(0.01), math.log(2))]).T
        return every[:, : 1 if self.selectivity == "fixed" else 3]

    @property
    def sizes(self) -> Floats:
        """What selectivity follows, over (sex, age)."""
        by_length = self.selectivity == "length" and self.life.length_mm is not None
        sizes: Any = self.life.length_mm if by_length else self.life.ages
        return np.broadcast_to(sizes, self.life.weight_kg.shape)

    def curve(self, x: Floats) -> tuple[Floats, Floats]:
        """The lengths or ages at which 50% and 95% are vulnerable."""
        half = self.sizes.min() + np.ptp(self.sizes) * x[..., 1]
        return half, half + np.ptp(self.sizes) * np.exp(x[..., 2])

    def run(self, x: Floats) -> tuple[Schedule, History]:
        life = self.life
        if self.selectivity != "fixed":
            half, most = (one[..., None, None] for one in self.curve(x))
            life = replace(life, vulnerability=logistic(self.sizes, half, most))
        recruits = smallest_recruits(life, self.catch_kg) * (1 + np.exp(x[..., 0]))
        return life, project(life, recruits, self.catch_kg)

    def misfit(self, x: Floats) -> Floats:
        return misfit(self.evidence.residuals(self.run(x)[1]))

    def best(self, excess: float | None = None) -> tuple[Floats, bool]:
        """The parameters that fit best, at one size if it is given, and whether that converged."""
        low, high = self.bounds
        if self.selectivity == "fixed":
            found = (
                lowest(lambda x: self.misfit(x[:, None]), *EXCESS)[0] if excess is None else excess
            )
            return np.array([found]), True
        if excess is not None:
            low[0] = high[0] = excess
        axes = (np.unique(np.linspace(*ends)) for ends in zip(low, high, (10, 9, 4), strict=True))
        grid = np.array(list(itertools.product(*axes)))
        step, fits = (high - low) / 10, []
        for start in grid[self.misfit(grid).argsort()[: 3 if excess is None else 1]]:
            simplex = np.vstack([start, start + np.diag(np.where(start > low + step, -step, step))])
            options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1e-6, "maxfev": 3000}
            bounds = optimize.Bounds(low, high)  # pyright: ignore[reportArgumentType]
            fits.append(
                optimize.minimize(
                    self.misfit, start, (), "Nelder-Mead", bounds=bounds, options=options
                )
            )
        fit = min(fits, key=lambda one: one.fun)
        return fit.x, bool(fit.success)

    def doubt(self, best: Floats, draws: int = 1000) -> Doubt:
        """By a jackknife that leaves out one year of one data set at a time, on the linearised fit.

        The likelihood treats cumulative shares as independent, so its own curvature is too sharp.
        """
        count, step = best.size, 1e-4
        trials = best + step * np.vstack([np.zeros(count), np.eye(count), -np.eye(count)])
        scores, curvatures, fewest = [], [], math.inf
        for one in self.evidence.residuals(self.run(trials)[1]):
            one = one[:, ~np.isnan(one[0, :, 0])]
            one, fewest = one / np.sqrt((one[0] ** 2).mean() + 1e-16), min(fewest, one.shape[1])
            slopes = np.moveaxis(one[1 : count + 1] - one[count + 1 :], 0, -1) / (2 * step)
            scores.append((slopes * one[0, ..., None]).sum(axis=1))
            curvatures.append(slopes.mT @ slopes)
        score, curvature = np.concatenate(scores), np.concatenate(curvatures)
        whole = curvature.sum(axis=0) + 1e-6 * np.eye(count)
        shifts = np.linalg.solve(whole - curvature, score[..., None])[..., 0]
        covariance, freedom = shifts.T @ shifts * (1 - 1 / len(score)), max(fewest - 1, 1)
        overconfidence = covariance[0, 0] / np.linalg.inv(whole)[0, 0]
        allowance = t_value(freedom) ** 2 / 2 * max(overconfidence, 1.0)
        # Size takes evenly spaced quantiles, so that the intervals hardly depend on a seed.
        unit = np.random.default_rng(0).standard_t(freedom, (draws, count))
        unit[:, 0] = special.stdtrit(freedom, (np.arange(draws) + 0.5) / draws)
        found = best + unit @ np.linalg.cholesky(covariance + 1e-14 * np.eye(count)).T
        if best[0] < EXCESS[0] + 4:  # the misfit has no peak to be linear about
            limit = self.misfit(best) + allowance
            most = edge(lambda x: self.misfit(np.append(x, best[1:])) <= limit, best[0], EXCESS[1])
            found[:] = best
            found[:, 0] = np.log(
                np.exp(best[0]) + np.exp(most) * unit[:, 0].clip(0) / t_value(freedom)
            )
        return Doubt(found.clip(*self.bounds), float(overconfidence), allowance)


def measures(life: Schedule, history: History) -> dict[str, Floats]:
    """Those of `MEANINGS`."""
    f_msy, biomass_t = life.f_msy(), history.vulnerable_kg / KG_PER_T
    rates = f_msy, 0.75 * f_msy, life.mean_mortality() / 2
    msy_t, *cautious_t = (history.recruits * life.yield_kg(f) / KG_PER_T for f in rates)
    found = (
        msy_t,
        biomass_t[..., -2] / biomass_t[..., 0],
        history.eggs[..., -2] / history.eggs[..., 0],
        biomass_t[..., 0],
        biomass_t[..., -2],
        history.harvest_rate[..., -1],
        f_msy + 0 * msy_t,
        *cautious_t,
        history.recruits,
    )
    return dict(zip(MEANINGS, found, strict=True))
