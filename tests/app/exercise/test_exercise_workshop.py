"""Saved decisions: players, their games, the stored format and the organiser's summary."""

import functools
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pandas as pd
import pytest
from scenarios import DATA
from scipy import stats
from typer.testing import CliRunner

from fleetwake.app import workshop_decisions, workshop_summary
from fleetwake.app.cli import app
from fleetwake.app.exercise import ROUNDS, Controls, Risk, Workshop, play_round
from fleetwake.app.exercise.summary import risk_screen_effect
from fleetwake.app.exercise.summary_page import workshop_paragraphs
from fleetwake.app.exercise.workshop import DecisionDraft
from fleetwake.spatial import InputError

STORED = DATA / "exercise-1"


played_once = functools.cache(play_round)


@pytest.fixture(autouse=True)
def _no_round_twice(monkeypatch):
    monkeypatch.setattr("fleetwake.app.exercise.workshop.play_round", played_once)


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(STORED, tmp_path / "stored")


def play(workshop, browser, ratings=None, **rules):
    player = workshop.seated(browser)
    return workshop.decide(player, player.rounds[player.turn].fish.start._replace(**rules), ratings)


def test_a_whole_game_is_saved_round_by_round_and_outlasts_the_server(tmp_path, monkeypatch):
    """For speed, one real round of each species stands in for the others, with its own score."""
    like = {"dhufish": ROUNDS[0], "tarwhine": ROUNDS[11]}
    monkeypatch.setattr(
        "fleetwake.app.exercise.workshop.play_round",
        lambda played, *rest: played_once(like[played.species], *rest)._replace(
            score=played.number / 2
        ),
    )
    Workshop(tmp_path).join("one")
    scores = [play(Workshop(tmp_path), "one", boat_limit=3).score for _ in range(13)]
    saved = workshop_decisions(tmp_path)
    assert saved["score"].tolist() == scores and (saved["boat_limit"] == 3).all()
    assert sorted(saved["round"]) == list(range(13)) and saved["round"][0] == 0
    assert (saved["score"] == saved["round"] / 2).all()
    with pytest.raises(InputError, match="all the rounds"):
        Workshop(tmp_path).decide(Workshop(tmp_path).seated("one"), None)


def test_players_who_join_at_once_get_games_of_their_own_and_half_see_the_risk_screen(tmp_path):
    workshop = Workshop(tmp_path / "new")
    assert workshop.seated("0") is None and not (tmp_path / "new").exists()
    with ThreadPoolExecutor(8) as pool:
        players = list(pool.map(workshop.join, map(str, range(16))))
    assert sorted(player.number for player in players) == list(range(1, 17))
    assert sum(player.risk_screen for player in players) == 8
    play(workshop, "3", {"fishing_rate": Risk(6, 4), "habitat_loss": Risk(5, 2)})
    assert [workshop.seated(str(k)).turn for k in (2, 3, 4)] == [0, 1, 0]
    assert workshop.decisions(players[2]).empty
    assert workshop.decisions(players[3])["risk"].tolist() == [26]


def test_a_second_tab_cannot_replace_a_finished_round(tmp_path):
    workshop = Workshop(tmp_path)
    stale = workshop.join("one")
    play(workshop, "one", bag_limit=2)
    with pytest.raises(InputError, match="already played"):
        workshop.decide(stale, stale.rounds[0].fish.start)
    assert workshop.decisions()["bag_limit"].tolist() == [2]


def test_a_game_moves_to_another_browser_only_by_its_code(tmp_path):
    workshop = Workshop(tmp_path, risk_screen="all")
    player = workshop.join("one", "  table   1 ")
    workshop.leave(player)
    assert workshop.seated("one") is None and player.name == "table 1" and player.risk_screen
    for wrong in ("", "1", "' OR 1 = 1 --"):
        with pytest.raises(InputError, match="no game"):
            workshop.resume("two", wrong)
    moved = workshop.resume("two", f" {player.code[:5]}-{player.code[5:]} ".lower())
    assert moved == workshop.seated("two") == player._replace(seat=moved.seat)
    assert player.code not in workshop.decisions().to_csv()


@pytest.mark.parametrize("event", ["handed over", "moved", "dropped", "folder cleared"])
def test_an_old_tab_can_neither_play_nor_see_nor_end_another_persons_game(event, tmp_path):
    workshop = Workshop(tmp_path)
    old = workshop.join("shared", "first")
    if event == "handed over":
        workshop.leave(old)
    elif event == "moved":
        workshop.resume("elsewhere", old.code)
    elif event == "dropped":
        workshop.set_dropped(old, True)
    else:
        workshop.file.unlink()
    new = workshop.join("shared", "second")
    assert (new.number == old.number) == (event == "folder cleared")
    start = ROUNDS[0].fish.start
    with pytest.raises(InputError, match="out of date, so nothing was saved"):
        workshop.keep_draft(old, DecisionDraft(start, {}))
    with pytest.raises(InputError, match="out of date, so nothing was saved"):
        workshop.decide(old, start)
    workshop.leave(old)
    with pytest.raises(InputError, match=r"this browser has the game of player \d, second"):
        workshop.join("shared", "third")
    assert workshop.seated("shared") == new and workshop.decisions().empty
    assert "third" not in [one.name for one in workshop.players()]
    workshop.decide(new, start)
    assert workshop.decisions(old).empty


def test_what_is_set_in_a_round_is_kept_until_it_is_run(tmp_path):
    player = Workshop(tmp_path).join("one")
    draft = DecisionDraft(Controls(2, 3, 600, 1, 10), {"habitat_loss": Risk(5, 2)})
    Workshop(tmp_path).keep_draft(player, draft)
    workshop = Workshop(tmp_path)
    assert workshop.draft(workshop.resume("two", player.code)) == draft
    play(workshop, "two")
    assert workshop.draft(workshop.seated("two")) is None


def test_the_organiser_finds_a_games_code_and_can_drop_it_and_bring_it_back(stored):
    workshop = Workshop(stored)
    whole = workshop.decisions()
    (lost,) = [one for one in workshop.players() if one.name == "table 2"]
    workshop.set_dropped(lost, True)
    assert set(workshop_decisions(stored)["player"]) == {1, 3, 4}
    printed = CliRunner().invoke(app, ["decisions", str(stored)], catch_exceptions=False).stdout
    assert "3 players finished 5" in printed and "leaves out 1 game" in printed
    with pytest.raises(InputError, match="organiser has dropped"):
        workshop.resume("new", lost.code)
    workshop.set_dropped(lost, False)
    assert workshop.resume("new", lost.code).turn == 3
    pd.testing.assert_frame_equal(workshop.decisions(), whole)


def test_the_stored_decisions_of_format_2_open(tmp_path):
    workshop = Workshop(shutil.copytree(DATA / "exercise-2", tmp_path / "stored"))
    table = workshop.decisions()
    assert table["name"].tolist() == ["table 1"] and workshop.games_dropped() == 1
    assert table["min_length_mm"][0] == 600 and table["score_version"][0] == 2
    assert table["fishing_rate"][0] < table["legal_fishing_rate"][0]
    assert workshop.draft(workshop.seated("one")).controls.boat_limit == 2


def test_the_stored_decisions_of_format_1_open_and_the_game_goes_on(stored):
    before = (stored / "decisions.sqlite").read_bytes()
    table = workshop_decisions(stored)
    assert (stored / "decisions.sqlite").read_bytes() == before
    with closing(sqlite3.connect(stored / "decisions.sqlite")) as db:
        saved = pd.read_sql_query("SELECT * FROM decisions ORDER BY player, turn", db)
    pd.testing.assert_frame_equal(table[list(saved)], saved.astype({"past_limit": bool}))
    assert table["player"].tolist() == [1, 1, 1, 2, 2, 2, 3, 3, 3, 4, 4]
    row = table.iloc[4]
    assert (row["name"], row["species"], row["boat_limit"]) == ("table 2", "tarwhine", 3)
    assert (row["score"], row["risk"]) == pytest.approx((45.698566, 21.2))
    workshop = Workshop(stored, seed=9)
    player = workshop.resume("new", "WNET24ZBTJ")
    assert (player.turn, player.seed, player.rounds[3][1:]) == (3, 0, ("tarwhine", 0.4, 0.6))
    play(workshop, "new")
    after = workshop_decisions(stored)
    pd.testing.assert_frame_equal(after.drop(6).reset_index(drop=True), table)
    assert after["score_version"][6] == 2 and after["illegal_fish_after"].count() == 1
    longer = after.assign(min_length_mm=750)
    assert "In 7 rounds, a longer minimum length" in workshop_paragraphs(longer)[-1]


@pytest.mark.parametrize(
    ("change", "message"),
    [("user_version = 3", "format 3.*Upgrade"), ("application_id = 7", "not a file of Fleetwake")],
)
def test_a_newer_or_foreign_file_is_refused_and_left_alone(stored, change, message):
    with closing(sqlite3.connect(file := stored / "decisions.sqlite")) as db:
        db.execute(f"PRAGMA {change}")
    before = file.read_bytes()
    with pytest.raises(InputError, match=message):
        Workshop(stored)
    assert file.read_bytes() == before


def test_a_damaged_or_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"decisions\.sqlite: does not exist"):
        workshop_decisions(tmp_path)
    (tmp_path / "decisions.sqlite").write_text("player,score\n" * 20)
    with pytest.raises(InputError, match=r"decisions\.sqlite: cannot be used"):
        workshop_decisions(tmp_path)


def test_the_summary_counts_each_player_once_and_leaves_out_the_practice():
    table = workshop_decisions(STORED)
    table["score"] = [0, 10, 30, 0, 60, 80, 0, 30, 50, 0, 100]  # means of 20, 70, 40 and 100
    summary = workshop_summary(table).set_index(["by", "group"])
    whole = summary.loc["all", "everyone"]
    assert (whole["players"], whole["rounds"], whole["score"]) == (4, 7, 57.5)
    expected = stats.t.interval(0.95, 3, 57.5, stats.sem([20, 70, 40, 100]))
    assert (whole["low"], whole["high"]) == pytest.approx(expected)
    assert (whole["cut_bag"], whole["closed_area"]) == (1, 0)
    assert summary.loc["risk screen", "score"].to_dict() == {"not shown": 30, "shown": 85}
    half = stats.t.ppf(0.975, 325**2 / (100**2 + 225**2)) * 325**0.5
    assert risk_screen_effect(table) == pytest.approx((55, 55 - half, 55 + half))
    assert "may be chance" in workshop_paragraphs(table)[1]
    assert risk_screen_effect(table.query("player < 4")) is None
    assert "Nobody" in workshop_paragraphs(table.query("turn == 0"))[0]


def test_the_organisers_percentages_are_of_rounds():
    """The last player has one scored round and the others two, so players' means would give 25%."""
    table = workshop_decisions(STORED)
    table["past_limit"] = table["player"] == 4
    table["closed_area_percent"] = 10 * table["past_limit"]
    whole = workshop_summary(table).iloc[0]
    assert (whole["past_limit"], whole["closed_area"]) == pytest.approx((1 / 7, 1 / 7))
    assert "in 1 of those rounds (14%)" in workshop_paragraphs(table)[0]


def test_the_command_writes_tables_and_a_page_in_which_names_stay_text(stored):
    with closing(sqlite3.connect(stored / "decisions.sqlite")) as db, db:
        db.execute("UPDATE players SET name = '=1+1<b>' WHERE player = 1")
    printed = CliRunner().invoke(app, ["decisions", str(stored)], catch_exceptions=False).stdout
    assert "4 players finished 7 scored rounds" in printed
    assert pd.read_csv(stored / "decisions.csv")["name"][0] == "'=1+1<b>"
    assert len(pd.read_csv(stored / "summary.csv").query("by == 'player'")) == 4
    assert "=1+1&lt;b&gt;" in (stored / "summary.html").read_text()
