"""The main paths in a browser, on one server that asks for a token and listens on loopback."""

import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import psutil
import pytest
import shapely
from firefox import FIREFOX, firefox_page
from playwright.sync_api import expect, sync_playwright
from workbench_cases import shapefile_parts, zipped

from fleetwake.app import annual_table, compare, differences, open_results
from fleetwake.app.exercise import ROUNDS, Controls, play_round
from fleetwake.app.report.words import rounded, signed

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not on PATH"),
]

PATIENCE_MS = 300_000  # a first run compiles the kernels, perhaps on a busy machine
QUIET = "disable-gpu disable-quic no-first-run disable-background-networking disable-sync"
MARKUP = "<img src=x>{{ 6 * 7 }}"
BAY = f"""
description = "{MARKUP}"
start_year = 2001
years = 3
replicates = 2
sea = {{ lon = [131, 131.6], lat = [-10.5, -10.1], cell_degrees = 0.1 }}
species.cod.unfished_biomass_t = 3000
[fleets.boats]
steaming_fuel_l_per_day = 300
gear.cod = {{ catch_kg_per_day = 200, price_per_kg = 5 }}
"""
OWN_RULE = """
from fleetwake.abm import ChoiceRule
class Nearest(ChoiceRule):
    def choose_ground(self, trip):
        return trip.cells[0]
"""
OWN_CHOICE = (
    'choice = [{ rule = "marginal-value", share = 0.5 }, { rule = "own:Nearest", share = 0.5 }]'
)
SERVED = f"{BAY}vessels = 4\n{OWN_CHOICE}"


class Site(NamedTuple):
    folder: Path
    address: str
    workbench: str
    exercise: str
    organiser: str


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    (folder / "bay.toml").write_text(SERVED)
    (folder / "own.py").write_text(OWN_RULE)
    (scratch := folder / "scratch").mkdir()
    options = ["bay.toml", "--port", "0", "--share", "--host", "127.0.0.1"]
    with (
        (folder / "errors").open("w") as errors,
        subprocess.Popen(
            [sys.executable, "-m", "fleetwake.app", "serve", *options],
            cwd=folder,
            env=os.environ | {"TMPDIR": str(scratch)},
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
        ) as server,
    ):
        try:
            lines = [server.stdout.readline() for _ in range(3)]
            assert all(lines), (folder / "errors").read_text()
            links = [line.split()[1] for line in lines]
            yield Site(folder, links[0].partition("/?")[0], *links)
            workers = psutil.Process(server.pid).children()
        finally:
            server.terminate()
            server.wait(120)
    assert workers and not psutil.wait_procs(workers, 60)[1]
    assert "Traceback" not in (folder / "errors").read_text()
    assert not list(scratch.glob("fleetwake-*"))


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=PATIENCE_MS)
    flags = [f"--{flag}" for flag in (*QUIET.split(), "disable-component-update")]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)


@pytest.fixture
def visit(browser, site):
    """Opens a link as a new visitor. No page may fail, or ask anything of another host."""
    contexts, faults = [], []

    def note(request):
        if not request.url.startswith((site.address, "data:", "blob:")):
            faults.append(request.url)

    def opened(link, width=1366, height=768):
        contexts.append(browser.new_context(viewport={"width": width, "height": height}))
        page = contexts[-1].new_page()
        page.set_default_timeout(PATIENCE_MS)
        page.on("request", note)
        page.on("pageerror", faults.append)
        page.on("response", lambda answer: answer.status == 404 and faults.append(answer.url))
        page.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
        page.goto(link)
        return page

    yield opened
    for context in contexts:
        context.close()
    assert not faults


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def choose(page, label, option):
    page.locator(".v-select", has=page.get_by_text(label, exact=True)).first.click()
    page.locator(".menuable__content__active").get_by_role("option", name=option).first.click()
    expect(page.locator(".menuable__content__active")).to_have_count(0)


def sees(page, text):
    expect(page.locator(".fleetwake")).to_contain_text(text)


def download(page, name, folder):
    with page.expect_download() as started:
        page.get_by_role("link", name=name).click()
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def fits(page):
    return page.locator(".fleetwake").evaluate("one => one.scrollWidth <= window.innerWidth")


def test_watch_the_map_and_ask_a_vessel_why(visit, site):
    page = visit(site.workbench)
    sees(page, "Start of 2001")
    sees(page, MARKUP)
    press(page, "+ Month")
    sees(page, "January 2001")
    expect(page.locator("svg .vessel")).to_have_count(4)
    page.locator("svg [data-name='boats 1']").click(force=True)
    sees(page, re.compile(r"Trip 4: row \d, column \d.*It caught \d+ kg a day.*What it believes"))
    expect(page.locator("svg .track")).to_have_count(4)
    press(page, "Close")
    press(page, "Play")
    expect(page.locator("h2.date")).not_to_have_text("January 2001")
    press(page, "Restart")
    sees(page, "Start of 2001")
    page.get_by_label("Quota of cod").fill("7")
    choose(page, "From year", "2003")
    try:
        (site.folder / "bay.toml").write_text(SERVED.replace("vessels = 4", "vessels = 5"))
        expect(page.locator("svg .vessel")).to_have_count(5)
        sees(page, "have been read again")
    finally:
        (site.folder / "bay.toml").write_text(SERVED)
    expect(page.get_by_label("Quota of cod")).to_have_value("7")
    choose(page, "Case", "dhufish")
    sees(page, "Start of 2021")
    press(page, "Play")
    expect(page.locator("svg .anglers")).to_have_count(20)
    press(page, "Pause")
    expect(page.get_by_role("button", name="Play")).to_be_enabled()


def test_draw_a_closure_compare_and_rerun_the_download_to_the_same_numbers(visit, site, tmp_path):
    page = visit(site.workbench, 820, 900)
    sees(page, "Start of 2001")
    press(page, "Compare")
    sees(page, "Nothing is changed yet")
    press(page, "+ Month")
    choose(page, "Vessel", "boats 1")
    sees(page, "What it believes")
    press(page, "Draw a box")
    area = page.locator("svg.drawing")
    expect(area).to_be_in_viewport(ratio=0.99)
    size = area.bounding_box()
    ends = [{"x": x * size["width"], "y": y * size["height"]} for x, y in ((0.1, 0.1), (0.4, 0.4))]
    area.drag_to(area, source_position=ends[0], target_position=ends[1])
    sees(page, "This map is the base, without your changes")
    reef = shapefile_parts(shapely.box(131.5, -10.5, 131.6, -10.4), "EPSG:4326", tmp_path)
    sent = {"name": "reef.zip", "mimeType": "application/zip", "buffer": zipped(reef)}
    page.get_by_label("Upload a closure").set_input_files(sent)
    expect(page.locator("svg .drawn")).to_have_count(2)
    page.get_by_label("Fuel price for boats").fill("2.5")
    press(page, "Compare")
    scenario = download(page, "Scenario", tmp_path)
    assert "What follows, " in download(page, "Report", tmp_path).read_text()
    with zipfile.ZipFile(download(page, "All the files", tmp_path)) as archive:
        archive.extractall(tmp_path / "served")
    shutil.copy(tmp_path / "served" / "own.as-run.py", tmp_path)
    again, served = compare(scenario, progress=False), open_results(tmp_path / "served/results.nc")
    pd.testing.assert_frame_equal(annual_table(again), annual_table(served), check_exact=True)
    assert again.attrs["scenario"] == scenario.read_text("utf-8")
    closed = again["closed"].to_numpy().reshape(-1, 4, 6).sum(axis=0)
    assert closed[:2, :3].all() and closed[3, 5] and closed.sum() == 7
    assert "2.5" in scenario.read_text()
    (profit,) = differences(again).query("measure == 'profit'").itertuples()
    rows = page.get_by_role("row", name="Net revenue, $ a year")
    expect(rows.first).to_contain_text(signed(profit.effect_min, rounded))
    expect(rows.nth(1)).to_contain_text(signed(profit.difference, rounded))
    for words in (
        "The change.",
        "What this rests on",
        "Where the fleets' effort went",
        "Winners and losers",
        "Final biomass",
    ):
        sees(page, words)
    assert fits(page)
    press(page, "Watch it")
    sees(page, "in “closure and fuel price from 2002”")
    for _ in range(2):
        press(page, "+ Year")
    expect(page.locator("svg .closed")).to_have_count(1)
    page.get_by_label("Replicates").fill("5000")
    sees(page, "You have changed the form")
    press(page, "Compare")
    sees(page, "5,000 replicates")
    page.get_by_label("Replicates").fill("1,5")
    press(page, "Compare")
    sees(page, "Replicates: '1,5' is not a number")
    assert download(page, "Scenario", tmp_path).read_text("utf-8") == again.attrs["scenario"]


def test_open_your_own_scenario_and_cancel_a_long_run(visit, site):
    def send(page, scenario, **others):
        texts = {"long.toml": scenario} | {f"{name}.csv": text for name, text in others.items()}
        page.get_by_label("Open your own").set_input_files(
            [{"name": k, "mimeType": "text/plain", "buffer": v.encode()} for k, v in texts.items()]
        )

    page = visit(site.workbench)
    sees(page, "Start of 2001")
    send(page, SERVED)
    sees(page, "'own:Nearest' names code")
    long = BAY.replace("years = 3", "years = 100").replace("2001", "1901")
    send(page, long + 'vessel_table = "boats.csv"', boats="port,skill\n" + "port,1\n" * 400)
    sees(page, "Start of 1901")
    expect(page.locator("svg .vessel")).to_have_count(400)
    page.get_by_label("Quota of cod").fill("100")
    page.get_by_label("Replicates").fill("50")
    press(page, "Compare")
    expect(page.get_by_role("progressbar")).to_have_attribute("aria-valuenow", re.compile("[1-9]"))
    press(page, "Cancel")
    sees(page, "Cancelled.")
    expect(page.get_by_role("button", name="Compare")).to_be_enabled()
    expect(page.locator("#findings")).to_have_count(0)
    choose(page, "Case", "bay (your own)")
    sees(page, "Start of 2001")
    choose(page, "Case", "long (uploaded)")
    sees(page, "Start of 1901")


def test_two_people_play_at_once_and_the_organiser_gets_their_decisions(visit, site, tmp_path):
    first, second = visit(site.exercise), visit(site.exercise, 390, 844)
    for page, name in ((first, f"={MARKUP}"), (second, "table 2")):
        page.get_by_label("Your name").fill(name)
        press(page, "Start")
        sees(page, "Practice round: dhufish")
    expect(first.locator(".chart svg")).to_have_count(5)
    first.locator("summary", has_text="Fishing rate").click()
    expect(first.get_by_text("How fast fishing kills")).to_be_visible()
    expect(first.locator(".risks")).to_have_count(0)
    unrated = float(re.findall(r"[\d.]+", second.locator(".risks .overall").inner_text())[0])
    choose(second, "Likelihood", "5, likely")
    sees(second, f"Overall risk: {unrated + 0.2 * 5 * 4:.1f}")
    assert fits(second)
    assert second.locator(".risk p").first.bounding_box()["width"] > 300
    choose(first, "Boat limit", "1 fish")
    choose(second, "Closed months", "6 a year")
    rules = (Controls(5, 1, 500), Controls(5, 5, 500, 6))
    scores = [play_round(ROUNDS[0], own).score for own in rules]
    for page in (first, second):
        press(page, "Run 20 years")
    for page, score in zip((first, second), scores, strict=True):
        sees(page, f"Score: {score:.0f} out of 100")
    press(first, "Next round")
    sees(first, "Round 1 of 12")
    choose(first, "Closed area", "20%")
    sees(first, MARKUP)
    choose(first, "Look again at", "Practice")
    sees(first, f"Score: {scores[0]:.0f} out of 100")
    press(first, "Next round")
    sees(first, "20%")
    for page in (first, second):
        expect(page.locator(".history tr")).to_have_count(2)

    assert second.request.get(f"{site.address}/organiser/decisions.csv").status == 403
    second.goto(f"{site.address}/organiser")
    sees(second, "needs the organiser's link")
    second.goto(site.organiser)
    sees(second, "Practice rounds finished")
    saved = pd.read_csv(download(second, "Every decision", tmp_path))
    saved = saved.loc[saved["name"] != "in Firefox"]
    assert saved["name"].tolist() == [f"'={MARKUP}", "table 2"]
    assert saved["score"].tolist() == pytest.approx(scores)
    assert saved["risk"].dropna().tolist() == [unrated + 4]

    press(first, "Let someone else play here")
    press(first, "Yes, hand over")
    choose(second, "Game", "img src")
    code = re.search(r"is (\w{10})\.", second.get_by_text("Its code is").inner_text())[1]
    first.get_by_label("Or the code").fill(code)
    press(first, "Go on")
    sees(first, "20%")
    choose(second, "Game", "table 2")
    press(second, "Drop this game")
    sees(second, "leaves out 1 game")

    # Solara's state after a restart of the server, which is too slow to make for this alone.
    first.evaluate("app.needsRefresh = true; app.connectionStatus = 'disconnected'")
    expect(first.locator(".v-overlay--active", has_text="disconnected")).to_have_count(1)
    press(first, "Refresh now")
    expect(first.get_by_text("Refresh now")).to_have_count(0)
    sees(first, "20%")


@pytest.mark.skipif(not FIREFOX, reason="firefox-esr is not on PATH")
def test_the_main_paths_in_firefox(site, tmp_path):
    with firefox_page(tmp_path) as page:
        page.goto(site.workbench)
        page.press("+ Month")
        page.sees("January 2001")
        page.choose("Vessel", "boats 1")
        page.sees("What it believes")
        page.press("Draw a box")
        page.click("svg.drawing", at=(0.1, 0.1), drag_to=(0.4, 0.4))
        page.sees("25% of the sea")
        page.press("Draw a polygon")
        page.sees("Click each corner")  # until then, a click would draw another box
        for count, corner in enumerate(((0.5, 0.5), (0.5, 0.99), (0.99, 0.99)), 1):
            page.click("svg.drawing", at=corner)
            page.wait_for(f"document.querySelectorAll('svg .corner').length === {count}")
        page.click("svg.drawing", at=(0.5, 0.5))
        page.sees("37% of the sea")
        page.press("Compare")
        page.sees("What follows, ")
        page.wait_for("document.querySelector('#findings img')?.naturalWidth > 0")
        page.goto(site.exercise)
        page.type("Your name", "in Firefox")
        page.press("Start")
        page.wait_for("document.querySelectorAll('.chart svg').length === 5")
        page.choose("Boat limit", "1 fish")
        page.press("Run 20 years")
        page.sees(f"Score: {play_round(ROUNDS[0], Controls(5, 1, 500)).score:.0f} out of 100")
        page.sees("You are player")
        assert not page.errors


def test_without_the_token_there_is_no_page_no_file_and_no_websocket(visit, site):
    opens = """url => new Promise(done => {
        const socket = new WebSocket(url);
        [socket.onopen, socket.onerror] = [() => done(true), () => done(false)];
    })"""
    socket = site.address.replace("http", "ws") + "/jupyter/api/kernels/{}/channels?session_id=1"
    page = visit(site.address)
    expect(page.locator("body")).to_contain_text("needs the whole link")
    assert page.request.get(f"{site.address}/static/ansi.js").status == 403
    assert not page.evaluate(opens, socket.format("refused"))
    page.request.get(site.workbench)
    assert page.request.get(f"{site.address}/static/ansi.js").ok
    assert page.request.get(f"{site.address}/resourcez").status == 404
    assert page.evaluate(opens, socket.format("let-in"))
