"""A workshop's decisions, summed up for its organiser."""

import os
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ...core.errors import InputError
from ..analysis.intervals import mean_interval
from .indicators import SCORE_VERSION
from .rounds import FISH
from .workshop import Workshop

CHANGES = {
    "cut_bag": "cut the bag or boat limit",
    "raised_length": "raised the minimum length",
    "closed_season": "closed months",
    "closed_area": "closed an area",
}
_COLUMNS = ["by", "group", "players", "rounds", "score", "low", "high", "past_limit", *CHANGES]


def workshop_decisions(folder: str | os.PathLike[str]) -> pd.DataFrame:
    """Every decision saved by the manager's exercise, with a row for each player and round.

    Turn 0 is the practice round. Games that the organiser has dropped are left out.

    Args:
        folder: the `out` folder of `serve`, or the `decisions.sqlite` file in it.
    """
    workshop = Workshop(folder)
    if not workshop.file.is_file():
        raise InputError(
            "does not exist. Give the folder that `fleetwake serve --out` was given, once "
            "somebody has played.",
            file=str(workshop.file),
        )
    return workshop.decisions()


def workshop_summary(decisions: pd.DataFrame) -> pd.DataFrame:
    """Players' mean scores and choices, over all rounds and by group.

    The groups are by risk screen, species, starting F, recruitment SD and player. The practice
    round is left out. One person's rounds are not independent, so `score` is a mean of the
    players' own means. `low` and `high` are its 95% interval between players, by Student's t.
    `past_limit` and the columns after it are shares of the group's rounds.

    Args:
        decisions: from `workshop_decisions`.
    """
    scored = _scored(decisions)
    if scored.empty:
        return pd.DataFrame(columns=_COLUMNS)
    rows = []
    for by, labels in _groupings(scored):
        for group, own in scored.groupby(labels, sort=by != "player"):
            scores: Any = own.groupby("player")["score"].mean()
            _, low, high = map(float, mean_interval(scores.to_numpy()))
            shares: Any = own[["past_limit", *CHANGES]].mean()
            row = {"by": by, "group": group, "players": len(scores), "rounds": len(own)}
            rows.append(row | {"score": scores.mean(), "low": low, "high": high} | shares.to_dict())
    return pd.DataFrame(rows, columns=_COLUMNS)


def risk_screen_effect(decisions: pd.DataFrame) -> tuple[float, float, float] | None:
    """The mean score with the risk screen less that without, and its 95% interval by Welch's t.

    Each player counts once. It is None until each group has two players whose scores differ.
    """
    scored = _scored(decisions)
    shown, hidden = (
        scored.loc[scored["risk_screen"] == side].groupby("player")["score"].mean().to_numpy()
        for side in (True, False)
    )
    if min(np.unique(shown.round(6)).size, np.unique(hidden.round(6)).size) < 2:
        return None
    test: Any = stats.ttest_ind(shown, hidden, equal_var=False)
    low, high = test.confidence_interval()
    return float(shown.mean() - hidden.mean()), float(low), float(high)


def rounds_scored_otherwise(decisions: pd.DataFrame) -> int:
    """How many scored rounds were saved by an earlier rule that would now score them otherwise."""
    return len(_scored(decisions).query(f"raised_length and score_version < {SCORE_VERSION}"))


def _scored(decisions: pd.DataFrame) -> pd.DataFrame:
    own = decisions.loc[decisions["turn"] > 0]
    starts = pd.DataFrame([fish.start for fish in FISH.values()], index=list(FISH))
    start = starts.reindex(own["species"]).set_axis(own.index)
    bags = ["bag_limit", "boat_limit"]
    return own.assign(
        cut_bag=(own[bags] < start[bags]).any(axis=1),
        raised_length=own["min_length_mm"] > start["min_length_mm"],
        closed_season=own["closed_months"] > 0,
        closed_area=own["closed_area_percent"] > 0,
    )


def _groupings(scored: Any) -> Iterator[tuple[str, pd.Series]]:
    yield "all", pd.Series("everyone", scored.index)
    yield "risk screen", scored["risk_screen"].map({True: "shown", False: "not shown"})
    yield "species", scored["species"]
    yield "starting F", scored["species"] + scored["starting_rate"].map(", {:.2f}".format)
    yield "recruitment SD", scored["recruitment_sd"].map("{:g}".format)
    yield "player", (scored["player"].astype(str) + " " + scored["name"]).str.strip()
