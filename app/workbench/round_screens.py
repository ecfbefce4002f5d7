"""A round's two screens: the decision, and what came of it."""

# pyright: reportPrivateImportUsage=false
import threading
from collections.abc import Callable

import solara

from ...core.errors import InputError
from ..exercise import Controls, round_briefing
from ..exercise.assessing import RoundAssessment
from ..exercise.explaining import explanations
from ..exercise.notes import SPECIES_NOTES, TERMS
from ..exercise.playing import RoundResult
from ..exercise.risk import INDICATORS, Risk
from ..exercise.rounds import Round
from ..exercise.workshop import DecisionDraft, Player
from ..report.document import PageSection, TableBlock
from ..report.words import rounded
from .assessment_panel import Evidence, Help, Indicators, written
from .blocks import plain_blocks
from .faults import visitor_message
from .hosting import hosting
from .parts import Blocks, Button, Choice, Notice, Spotlight, Tag
from .risk_panel import RiskScreen, opening_ratings
from .work import Report, WorkStatus, use_work

_UNITS = dict(zip(Controls._fields, (" fish", " fish", " mm", " a year", "%"), strict=True))


def rule_text(name: str, value: int) -> str:
    """A control's value, with its unit."""
    return f"{value}{_UNITS[name]}" if value else "none"


def round_title(player: Player, turn: int) -> str:
    """Such as "Round 3 of 12: dhufish"."""
    name = f"Round {turn} of {len(player.rounds) - 1}" if turn else "Practice round"
    return f"{name}: {player.rounds[turn].species}"


@solara.component
def Deciding(player: Player, on_played: Callable[[RoundResult], None]) -> None:
    """The player's next round, once its fishery has been run up to today."""
    played = player.rounds[player.turn]
    work = use_work()

    def brief(_: threading.Event, report: Report) -> None:
        report(result=round_briefing(played, player.seed))

    solara.use_effect(
        lambda: work.start("Collecting this year's samples", brief, may_compile=True), []
    )
    with Tag("div", style="stack"):
        WorkStatus(work, can_cancel=False)
        if work.progress.result is not None:
            _Decision(player, played, work.progress.result, on_played)


@solara.component
def _Decision(
    player: Player,
    played: Round,
    assessment: RoundAssessment,
    on_played: Callable[[RoundResult], None],
) -> None:
    workshop = hosting().workshop

    def opening() -> DecisionDraft:
        return workshop.draft(player) or DecisionDraft(
            played.fish.start, opening_ratings(assessment)
        )

    draft = solara.use_reactive(solara.use_memo(opening, []))
    fault = solara.use_reactive("")
    work = use_work()

    def keep(new: DecisionDraft) -> None:
        """Each choice is saved, so that it outlasts a look at another round, or a reload."""
        draft.set(new)
        try:
            workshop.keep_draft(player, new)
        except InputError as error:
            fault.set(visitor_message(error))

    def rate(ratings: dict[str, Risk]) -> None:
        keep(draft.peek()._replace(ratings=ratings))

    def setter(name: str) -> Callable[[int], None]:
        def chosen(value: int) -> None:
            now = draft.peek()
            keep(now._replace(controls=now.controls._replace(**{name: value})))

        return chosen

    def decide(*_: object) -> None:
        controls, ratings = draft.peek()
        on_played(workshop.decide(player, controls, ratings if player.risk_screen else None))

    varies = "a lot" if played.recruitment_sd > 0.45 else "moderately"
    with Tag("div", style="bench"):
        with Tag("div", style="stack"):
            with Tag("section", style="card stack"):
                Tag("h2", round_title(player, player.turn))
                Tag("p", f"{SPECIES_NOTES[played.species]} Here, recruitment varies {varies}.")
                Indicators(assessment)
            if player.risk_screen:
                RiskScreen(assessment, draft.value.ratings, rate)
            with Tag("section", style="card"):
                Evidence(assessment)
        with Tag("section", style="card stack form"):
            Tag("h2", "Set the rules")
            for name, value in draft.value.controls._asdict().items():
                options = {one: rule_text(name, one) for one in played.fish.choices[name]}
                with Tag("div"):
                    Choice(TERMS[name]["title"], options, value, setter(name))
                    Help(name, title=f"Now {options[getattr(played.fish.start, name)]}")
            label = f"Run {played.fish.years} years"
            busy = bool(work.progress.stage)
            Button(label, lambda: work.start("Running the years", decide), True, disabled=busy)
            Help("score", title="How it is scored")
            WorkStatus(work, can_cancel=False)
            Notice("" if work.progress.fault else fault.value)


def Result(
    player: Player, turn: int, outcome: RoundResult, onward: str, on_next: Callable[[], None]
) -> None:
    """The score, the truth that it comes from, and the assessments before and after."""
    before = outcome.before
    after = outcome.after
    years = player.rounds[turn].fish.years
    with Tag("section", style="card stack"):
        with Tag("div", style="bar"):
            Tag("h2", f"{round_title(player, turn)}, {years} years on", "date")
            Button(onward, on_next, main=True)
        with Tag("div", style="pair"):
            with Tag("div", style="stack close"):
                Tag("p", f"Score: {outcome.score:.0f} out of 100", "score")
                for name, reference in outcome.references.items():
                    value = getattr(outcome.truth, name)
                    status = reference.status(value)
                    Tag(
                        "p",
                        f"The true {INDICATORS[name].lower()} is {written(name, value)}, {status}.",
                    )
                Help("score", title="How it is scored")
                for paragraph in explanations(player.rounds[turn], outcome):
                    Tag("p", paragraph, "note")
            Blocks(blocks=list(plain_blocks([PageSection("", _changes(outcome))])))
        Tag("h3", "What your scientists report")
        Indicators(before, after)
        Evidence(before, after)
        Spotlight()


def _changes(outcome: RoundResult) -> list[TableBlock]:
    sides = (outcome.before.returns, outcome.after.returns)
    fishing = outcome.fishing
    rules = [
        [TERMS[name]["title"], *(rule_text(name, getattr(side.controls, name)) for side in sides)]
        for name in Controls._fields
    ]
    yearly: dict[str, list[float]] = {}
    for when in ("before", "after"):
        kept = fishing[f"kept_fish_{when}"]
        illegal = fishing[f"illegal_fish_{when}"]
        amounts = {
            "Trips": fishing[f"trips_{when}"],
            "Legal fish kept": kept - illegal,
            "Undersized fish kept": illegal,
            "Fish that died after release": fishing[f"killed_fish_{when}"] - kept,
        }
        for words, amount in amounts.items():
            yearly.setdefault(words, []).append(amount)
    counts = [[words, *map(rounded, amounts)] for words, amounts in yearly.items()]
    return [
        TableBlock(["The rules", "Before", "After"], rules),
        TableBlock(["A year, over the last five", "Before", "After"], counts),
    ]
