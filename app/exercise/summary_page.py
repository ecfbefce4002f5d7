"""The organiser's summary, in words and tables."""

import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from ...core.staging import staged
from ..report.document import Block, Cell, PageSection, TableBlock, Text, html
from ..report.words import capitalised, signed
from ..runs.csv_files import write_csv
from ..wording import counted
from .summary import CHANGES, risk_screen_effect, rounds_scored_otherwise, workshop_summary


def workshop_paragraphs(decisions: pd.DataFrame, dropped: int = 0) -> list[str]:
    """How the players did, whether the risk screen helped, and what is left out or differs.

    Args:
        decisions: from `workshop_decisions`.
        dropped: how many games the organiser has dropped.
    """
    lines = _findings(decisions)
    if dropped:
        lines.append(f"This leaves out {counted(dropped, 'game')} that the organiser dropped.")
    if earlier := rounds_scored_otherwise(decisions):
        lines.append(
            f"In {counted(earlier, 'round')}, a longer minimum length was scored by an earlier "
            "rule, which gave it no credit for the fish that it protects. Those scores stand as "
            "they were saved, with a score_version of 1."
        )
    return lines


def _findings(decisions: pd.DataFrame) -> list[str]:
    summary = workshop_summary(decisions)
    players = decisions["player"].nunique()
    if summary.empty:
        return [f"Nobody has finished a scored round yet. Practice rounds finished: {players}."]
    whole = summary.iloc[0]
    past_limit = round(whole["past_limit"] * whole["rounds"])
    lines = [
        f"{counted(whole['players'], 'player')} finished "
        f"{counted(whole['rounds'], 'scored round')}, with a mean score of {whole['score']:.0f} "
        f"out of 100. The stock ended past a limit in {past_limit} of those rounds "
        f"({whole['past_limit']:.0%})."
    ]
    if (effect := risk_screen_effect(decisions)) is None:
        return [*lines, "To judge the risk screen, each group needs two players or more."]
    change, low, high = (signed(value, "{:.1f}".format) for value in effect)
    verdict = "a clear difference" if effect[1] * effect[2] > 0 else "so it may be chance"
    return [
        *lines,
        f"The risk screen changed the mean score by {change} points (95% interval {low} to "
        f"{high}): {verdict}.",
    ]


def summary_sections(decisions: pd.DataFrame, dropped: int = 0) -> list[PageSection]:
    """The story, and a table of the groups and of the players."""
    summary = workshop_summary(decisions)
    of_players = summary["by"] == "player"
    return [
        PageSection("", map(Text, workshop_paragraphs(decisions, dropped))),
        PageSection("By group", _groups(summary.loc[~of_players])),
        PageSection("By player", _table(summary.loc[of_players], "Player")),
    ]


def write_summary(
    decisions: pd.DataFrame, out: str | os.PathLike[str], dropped: int = 0
) -> list[Path]:
    """Write `decisions.csv`, `summary.csv` and `summary.html`, and return their paths."""
    with staged(Path(out)) as scratch:
        write_csv(decisions, scratch / "decisions.csv")
        write_csv(workshop_summary(decisions), scratch / "summary.csv")
        page = html("The manager's exercise", summary_sections(decisions, dropped))
        (scratch / "summary.html").write_text(page, "utf-8")
        return sorted(Path(out, file.name) for file in scratch.iterdir())


def _groups(summary: pd.DataFrame) -> Iterator[Block]:
    labels = summary["by"].astype(str).map(capitalised) + ": " + summary["group"].astype(str)
    yield from _table(summary.assign(group=labels), "Group")
    if not summary.empty:
        yield Text(
            "The practice is left out. In a mean score each player counts once, and under it is "
            "its 95% interval between players. The percentages are of the row's rounds.",
            "quiet",
        )


def _table(summary: pd.DataFrame, heading: str) -> Iterator[Block]:
    rows: list[Any] = list(summary.itertuples())
    body = [
        [
            row.group,
            str(row.rounds),
            Cell(f"{row.score:.0f}", below=_interval(row)),
            *(f"{getattr(row, name):.0%}" for name in ("past_limit", *CHANGES)),
        ]
        for row in rows
    ]
    if body:
        others = map(capitalised, CHANGES.values())
        yield TableBlock([heading, "Rounds", "Mean score", "Ended past a limit", *others], body)


def _interval(row: Any) -> str:
    return "" if math.isnan(row.low) else f"{max(row.low, 0):.0f} to {min(row.high, 100):.0f}"
