"""The exercise's page. All that must outlast a reload is in the workshop's file."""

# pyright: reportPrivateImportUsage=false
import threading
from collections.abc import Callable
from typing import Any

import solara

from ...core.errors import InputError
from ..exercise import Controls, play_round
from ..exercise.notes import TERMS
from ..exercise.playing import RoundResult
from ..exercise.workshop import Player
from ..report.document import PageSection, TableBlock
from ..wording import counted
from .blocks import plain_blocks
from .faults import visitor_message
from .hosting import hosting
from .parts import Blocks, Button, Choice, Field, Notice, Tag
from .round_screens import Deciding, Result, round_title, rule_text
from .work import Report, WorkStatus, use_work

_WELCOME = (
    "You manage a fishery for anglers. In each round you get your scientists' assessment of a "
    "stock, set the rules, and see what has become of it years later.",
    "Aim for the stock's targets: neither past them, nor stricter with anglers than you need be. "
    "There is one practice round, and then twelve that count. Any term with a question mark opens "
    "to a note.",
    "Each decision is saved for the organiser, with the name that you give. Other players cannot "
    "see your game.",
)


@solara.component
def Exercise() -> None:
    """A game is tied to the browser by Solara's session cookie."""
    workshop = hosting().workshop
    browser = solara.get_session_id()
    player, set_player = solara.use_state(solara.use_memo(lambda: workshop.seated(browser), []))

    def leave() -> None:
        if player is not None:
            workshop.leave(player)
        set_player(None)

    with Tag("div"):
        solara.Title("The manager's exercise \N{MIDDLE DOT} Fleetwake")
        if player is None:
            _Welcome(browser, set_player)
        else:
            _Game(player, leave).key(f"game {player.code}")


@solara.component
def _Welcome(browser: str, on_player: Callable[[Player], None]) -> None:
    name = solara.use_reactive("")
    code = solara.use_reactive("")
    fault = solara.use_reactive("")
    workshop = hosting().workshop

    def sit(action: Callable[[str, str], Player], text: str) -> None:
        try:
            on_player(action(browser, text))
        except InputError as error:
            fault.set(visitor_message(error))

    with Tag("section", style="card stack welcome"):
        Tag("h2", "The manager's exercise")
        for paragraph in _WELCOME:
            Tag("p", paragraph)
        with Tag("div", style="bar"):
            Field("Your name, if you like", name.value, name.set)
            Button("Start", lambda: sit(workshop.join, name.peek()), main=True)
        with Tag("div", style="bar"):
            Field("Or the code of a game you began", code.value, code.set)
            Button("Go on", lambda: sit(workshop.resume, code.peek()))
        Notice(fault.value)


@solara.component
def _Game(seated: Player, on_leave: Callable[[], None]) -> None:
    # The player, and the turn and outcome on show, change together.
    game: solara.Reactive[tuple[Player, int, RoundResult | None]] = solara.use_reactive(
        (seated, 0, None)
    )
    (player, turn, outcome) = game.value
    work = use_work()
    past: list[Any] = solara.use_memo(
        lambda: list(hosting().workshop.decisions(player).itertuples()), [player.turn]
    )
    finished = player.turn == len(player.rounds)

    def played(new: RoundResult) -> None:
        game.set((player._replace(turn=player.turn + 1), player.turn, new))

    def review(turn: int) -> None:
        def task(_: threading.Event, report: Report) -> None:
            controls = Controls(*(int(getattr(past[turn], name)) for name in Controls._fields))
            again = play_round(player.rounds[turn], controls, player.seed)
            game.set((game.peek()[0], turn, again))

        work.start("Running that round again", task)

    with Tag("div", style="stack"):
        Tag("p", f"You are {player.title}.", "quiet")
        if outcome is not None:
            onward = _onward(player, turn)
            Result(player, turn, outcome, onward, lambda: game.set((player, 0, None)))
            if turn < len(past) and abs(past[turn].score - outcome.score) > 0.5:
                saved = f"{past[turn].score:.0f}"
                Notice(f"An earlier version scored this round {saved}, which stands.", "warning")
        elif not finished:
            Deciding(player, played).key(f"turn {player.turn}")
        with Tag("section", style="card stack history").key("history"):
            Tag("h2", "You have finished. Thank you." if finished and not outcome else "Your game")
            if past:
                _history(player, past)
                titles = {row.turn: round_title(player, row.turn) for row in past}
                with Tag("div", style="bar"):
                    Choice("Look again at", titles, turn if outcome else None, review)
            WorkStatus(work, can_cancel=False)
            Tag("p", f"To go on in another browser, note your code: {player.code}", "quiet")
            _HandOver(player, on_leave).key(f"hand over {player.turn}")


def _onward(player: Player, turn_shown: int) -> str:
    if player.turn == len(player.rounds):
        return "Finish"
    return "Next round" if turn_shown == player.turn - 1 else f"Back to round {player.turn}"


@solara.component
def _HandOver(player: Player, on_leave: Callable[[], None]) -> None:
    """It takes two clicks, and shows the way back before the second."""
    asking, set_asking = solara.use_state(False)
    with Tag("div", style="stack"):
        if asking:
            Notice(
                f"Your game is kept, but to come back to it you need its code: {player.code}. "
                "Write that down. The organiser can also look it up.",
                "warning",
            )
        with Tag("div", style="bar"):
            label = "No, go on with my game" if asking else "Let someone else play here"
            Button(label, lambda: set_asking(not asking))
            if asking:
                Button("Yes, hand over", on_leave)


def _history(player: Player, past: list[Any]) -> None:
    if scores := [row.score for row in past if row.turn]:
        rounds = counted(len(scores), "round")
        Tag("p", f"Mean score: {sum(scores) / len(scores):.0f}, over {rounds}", "overall")
    rows = [
        [
            round_title(player, row.turn),
            f"{row.score:.0f}",
            *(rule_text(name, getattr(row, name)) for name in Controls._fields),
        ]
        for row in past
    ]
    table = TableBlock(["", "Score", *(TERMS[name]["title"] for name in Controls._fields)], rows)
    Blocks(blocks=list(plain_blocks([PageSection("", [table])])))
