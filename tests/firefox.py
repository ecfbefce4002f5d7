"""Just enough of WebDriver BiDi to use a page in a stock Firefox.

Playwright drives only its own build of Firefox, and Debian has no geckodriver.
"""

import contextlib
import itertools
import json
import re
import shutil
import subprocess
import time

from websockets.sync.client import connect

FIREFOX = shutil.which("firefox-esr") or shutil.which("firefox")

_PATIENCE_SECONDS = 120
_PREFERENCES = {
    # Nothing but loopback can be reached, so none of Firefox's own services call out.
    "network.dns.disabled": True,
    "fission.autostart": False,
    "dom.ipc.processPrelaunch.enabled": False,
}
_MIDDLE = """(selector, text) => {
    const found = [...document.querySelectorAll(selector)].find(
        one => one.getClientRects().length && one.textContent.trim().startsWith(text));
    if (!found || found.disabled) return null;
    found.scrollIntoView({ block: "center" });
    const box = found.getBoundingClientRect();
    return [box.x, box.y, box.width, box.height];
}"""


class FirefoxPage:
    """One tab. Each action waits for its element, and uses real pointer and key events."""

    def __init__(self, socket):
        self._socket = socket
        self._numbers = itertools.count(1)
        self.errors = []
        """The page's uncaught exceptions."""
        self._send("session.new", capabilities={})
        self._send("session.subscribe", events=["log.entryAdded"])
        self._tab = self._send("browsingContext.create", type="tab")["context"]
        self._in_tab("browsingContext.setViewport", viewport={"width": 1366, "height": 900})

    def goto(self, url):
        self._in_tab("browsingContext.navigate", url=url, wait="complete")

    def wait_for(self, expression):
        """The value of some JavaScript, once it is true and has stopped changing."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        last = None
        while not (value := self._value(expression)) or value != last:
            assert time.monotonic() < deadline, (expression, self._value("document.body.innerText"))
            last = value
            time.sleep(0.15)
        return value

    def sees(self, text):
        self.wait_for(f"document.body.innerText.includes({json.dumps(text)})")

    def click(self, selector, text="", at=(0.5, 0.5), drag_to=None):
        """Click, or drag, at shares of the width and height of the first element with this text."""
        x, y, width, height = self.wait_for(f"({_MIDDLE})(...{json.dumps([selector, text])})")
        start, end = (
            {"type": "pointerMove", "x": int(x + across * width), "y": int(y + down * height)}
            for across, down in (at, drag_to or at)
        )
        press, release = ({"type": kind, "button": 0} for kind in ("pointerDown", "pointerUp"))
        self._act("pointer", [start, press, end, release])

    def press(self, label):
        self.click("button", label)

    def choose(self, label, option):
        self.click(".v-select__slot", label)
        self.click(".menuable__content__active [role=option]", option)
        self.wait_for("!document.querySelector('.menuable__content__active')")

    def type(self, label, text):
        self.click(".v-text-field__slot", label)
        self._act("key", [{"type": k, "value": key} for key in text for k in ("keyDown", "keyUp")])

    def _act(self, device, actions):
        source = {"type": device, "id": device, "actions": actions}
        self._in_tab("input.performActions", actions=[source])

    def _value(self, expression):
        answer = self._send(
            "script.evaluate",
            expression=f"JSON.stringify(({expression}) ?? null)",
            target={"context": self._tab},
            awaitPromise=False,
        )
        assert answer["type"] == "success", answer
        return json.loads(answer["result"]["value"])

    def _in_tab(self, method, **parameters):
        return self._send(method, context=self._tab, **parameters)

    def _send(self, method, **parameters):
        number = next(self._numbers)
        self._socket.send(json.dumps({"id": number, "method": method, "params": parameters}))
        while (message := json.loads(self._socket.recv(_PATIENCE_SECONDS))).get("id") != number:
            if message["params"].get("type") == "javascript":
                self.errors.append(message["params"]["text"])
        assert message["type"] == "success", message
        return message["result"]


@contextlib.contextmanager
def firefox_page(profile):
    """A page in a headless Firefox whose profile is in an empty folder."""
    lines = [f"user_pref({json.dumps(k)}, {json.dumps(v)});" for k, v in _PREFERENCES.items()]
    (profile / "user.js").write_text("\n".join(lines))
    options = ["--headless", "--no-remote", "--profile", profile, "--remote-debugging-port=0"]
    log = profile / "log"
    with log.open("w") as out, subprocess.Popen([FIREFOX, *options], stdout=out, stderr=out) as run:
        try:
            deadline = time.monotonic() + _PATIENCE_SECONDS
            while not (found := re.search(r"listening on (ws://\S+)\n", log.read_text())):
                assert run.poll() is None and time.monotonic() < deadline, log.read_text()
                time.sleep(0.1)
            with connect(f"{found[1]}/session", max_size=None, proxy=None) as socket:
                yield FirefoxPage(socket)
        finally:
            run.terminate()
