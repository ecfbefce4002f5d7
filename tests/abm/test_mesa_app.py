"""The example of Mesa's SolaraViz, in Chromium, against a server of its own on loopback."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time

import pytest
from playwright.sync_api import expect, sync_playwright
from scenarios import ROOT

PATIENCE_S = 300  # a first run compiles the kernels, perhaps on a busy machine


@pytest.fixture
def address(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [sys.executable, "-m", "solara", "run", str(ROOT / "examples" / "mesa_app.py")]
    command += ["--host", "127.0.0.1", "--port", str(port), "--production", "--no-open"]
    quiet = {"SOLARA_TELEMETRY_MIXPANEL_ENABLE": "0"}
    log = tmp_path / "log"
    with (
        log.open("w") as file,
        subprocess.Popen(
            command, cwd=tmp_path, env=os.environ | quiet, stdout=file, stderr=file
        ) as app,
    ):
        try:
            for _ in range(10 * PATIENCE_S):
                assert app.poll() is None, log.read_text()
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.1)
            yield f"http://127.0.0.1:{port}"
        finally:
            app.kill()
    assert "Traceback" not in log.read_text()


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not on PATH")
def test_the_app_draws_steps_and_resets(address):
    patience = {"timeout": 1000 * PATIENCE_S}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1400, "height": 800})
        page.route(lambda url: not url.startswith(address), lambda route: route.abort())
        page.goto(address, **patience)
        expect(page.locator("img.widget-image")).to_have_count(2, **patience)
        sea = page.locator("img.widget-image").first
        for button, steps in (("Step", 1), ("Step", 2), ("Reset", 0), ("Step", 1)):
            before = sea.get_attribute("src")
            page.get_by_role("button", name=button, exact=True).click()
            expect(page.get_by_text(re.compile(f"(Step|Time): {steps}"))).to_be_visible(**patience)
            expect(sea).not_to_have_attribute("src", before, **patience)
