"""The organiser's page: everyone's decisions, and each game's code."""

# pyright: reportPrivateImportUsage=false
from collections.abc import Callable

import solara

from ...core.errors import InputError
from ..exercise.summary_page import summary_sections
from ..exercise.workshop import Player
from ..report.words import capitalised
from ..wording import counted
from .blocks import plain_blocks
from .faults import visitor_message
from .hosting import hosting
from .parts import Blocks, Button, Choice, Notice, Tag


@solara.component
def WorkshopSoFar() -> None:
    """It reads the workshop's file afresh each time that it is drawn."""
    looks, set_looks = solara.use_state(0)
    workshop = hosting().workshop

    def refresh() -> None:
        set_looks(looks + 1)

    with Tag("div", style="stack"):
        with Tag("section", style="card stack"):
            with Tag("div", style="bar"):
                Tag("h2", "The workshop so far", "date")
                Button("Refresh", refresh)
                link = {"href": "/organiser/decisions.csv", "download": "decisions.csv"}
                Tag("a", "Every decision", "download", **link)
            sections = summary_sections(workshop.decisions(), workshop.games_dropped())
            Blocks(blocks=list(plain_blocks(sections)))
        if players := workshop.players():
            _Games(players, refresh)


@solara.component
def _Games(players: list[Player], on_change: Callable[[], None]) -> None:
    """Only the chosen game's code is shown, as the page may be on a screen for the whole room."""
    chosen, set_chosen = solara.use_state(0)
    fault, set_fault = solara.use_state("")
    player = next((one for one in players if one.number == chosen), None)

    def set_dropped(player: Player, dropped: bool) -> None:
        try:
            hosting().workshop.set_dropped(player, dropped)
            set_fault("")
        except InputError as error:
            set_fault(visitor_message(error))
        on_change()

    with Tag("section", style="card stack history"):
        Tag("h2", "Find or drop a game")
        with Tag("div", style="bar"):
            Choice("Game", {one.number: _label(one) for one in players}, chosen, set_chosen)
            if player is not None:
                label = "Bring it back" if player.dropped else "Drop this game"
                Button(label, lambda: set_dropped(player, not player.dropped))
        if player is not None:
            Tag("p", f"Its code is {player.code}. With that, its player can go on in any browser.")
        Tag(
            "p",
            "A dropped game cannot be played, and is left out of the summary and the downloads. "
            "It stays in the workshop's file, so you can bring it back.",
            "quiet",
        )
        Notice(fault)


def _label(player: Player) -> str:
    state = "dropped" if player.dropped else counted(max(player.turn - 1, 0), "scored round")
    return f"{capitalised(player.title)} ({state})"
