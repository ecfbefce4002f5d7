"""What a visitor may not do: run code, read the server's files, start a huge run, or walk in."""

import asyncio
import importlib.util
import json
import os
import socket
import threading

import pytest
import tomli_w
from scenarios import tracking

from fleetwake.abm import load_scenario
from fleetwake.app.workbench import server
from fleetwake.app.workbench.cases import OpenCase
from fleetwake.app.workbench.faults import visitor_message
from fleetwake.app.workbench.gate import Gate, cookie_name
from fleetwake.app.workbench.jobs import Cancelled, Workers
from fleetwake.app.workbench.limits import Limits
from fleetwake.app.workbench.links import link_keys
from fleetwake.app.workbench.uploads import read_upload, save_upload
from fleetwake.spatial import InputError

SMALL = {
    "years": 2,
    "sea": {"mask": ["..", "..", "#."]},
    "species": {"cod": {"unfished_biomass_t": 500}},
    "fleets": {"boats": {"vessels": 2}},
}
CONTROL = tracking()
TOKEN, KEY = "a-token-for-visitors", "a-key-for-the-organiser"


def files(changes, **beside):
    scenario = {"mine.toml": tomli_w.dumps(SMALL | changes).encode()}
    return scenario | {name.replace("_", "."): text.encode() for name, text in beside.items()}


def fleet(**keys):
    return {"fleets": {"boats": keys}}


def opened(sent, tmp_path):
    (folder := tmp_path / "upload").mkdir()
    return read_upload(save_upload(sent, folder))


@pytest.mark.parametrize("in_variant", [False, True])
@pytest.mark.parametrize(
    "changes",
    [
        fleet(vessels=2, choice="my_rules:Mine"),
        fleet(vessels=2, choice=[{"rule": "logit", "share": 0.5}, {"rule": "ab:C", "share": 0.5}]),
        {"uncertainty": {"fleets.boats.choice": {"one_of": ["logit", "my_rules:Mine"]}}},
        {"uncertainty": {"draws": {"fleets.boats.choice.rule": ["my_rules:Mine"]}}},
        {"policies": {"own": {"kind": "my_rules:Mine"}}},
        {"monitoring": {"own": {"kind": "my_rules:Mine"}}},
        {"policies": {"own": CONTROL | {"assessment": "my_rules:Mine"}}},
        {"policies": {"own": CONTROL | {"harvest_rule": {"kind": "my_rules:Mine"}}}},
    ],
)
def test_an_upload_that_names_a_class_is_refused(changes, in_variant, tmp_path):
    with pytest.raises(InputError, match=r"names code.*fleetwake serve FOLDER"):
        opened(files({"variants": {"other": changes}} if in_variant else changes), tmp_path)


@pytest.mark.parametrize("path", ["{}/private", "../private", "a\\..\\..\\private"])
@pytest.mark.parametrize("key", ["mask", "table", "file", "variant"])
def test_an_upload_cannot_name_a_file_outside_itself(key, path, tmp_path):
    (tmp_path / "private").write_text("..\n..\n" if key == "mask" else "port,skill\nport,1\n")
    path = path.format(tmp_path)
    changes = {
        "mask": {"sea": {"mask": path}},
        "table": fleet(vessel_table=path),
        "file": fleet(vessel_table={"file": path}),
        "variant": {"variants": {"v": fleet(vessels="none", vessel_table=path)}},
    }[key]
    with pytest.raises(InputError, match="outside the upload"):
        opened(files(changes), tmp_path)


def test_side_files_that_are_sent_are_read_wherever_the_scenario_kept_them(tmp_path):
    (tmp_path / "boats.csv").write_text("port,skill\nport,9\n")
    sent = files(fleet(vessel_table="../boats.csv"), boats_csv="port;skill\nport;1,5\nport;2,5\n")
    scenario = opened(sent, tmp_path)["base"]
    assert scenario.name == "mine" and scenario.fleets["boats"].vessel_table.skill == [1.5, 2.5]


SPELT_OUT = json.dumps({"crs": {"properties": {"name": "+proj=longlat +nadgrids=own"}}})
TWO_FOLDERS = {"fleets": {name: {"vessel_table": f"{name}/boats.csv"} for name in ("a", "b")}}


@pytest.mark.parametrize(
    ("sent", "message"),
    [
        (files({}, rules_py=""), "takes only"),
        (files({}, reef_gpkg=""), "takes only"),
        (files({}) | {"../boats.csv": b""}, "will not do as a file's name"),
        (files({}, other_toml=""), "Choose one scenario"),
        (files({}, big_csv="0" * 8_000_001), "8 MB"),
        (files(fleet(vessel_table="boats.csv")), "was not sent"),
        (files(TWO_FOLDERS, boats_csv="port\nport\n"), "both named"),
        (files({}, reef_geojson=SPELT_OUT), "projection by code"),
        (files({"regions": {"a": {"file": "a.json", "crs": "+init=a"}}}, a_json=""), "by code"),
        (files({"variants": {str(k): {} for k in range(31)}}), "30 at most"),
        ({"mine.toml": b"years = "}, "not valid TOML"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_upload_says_what_to_mend(sent, message, tmp_path):
    with pytest.raises(InputError, match=message):
        opened(sent, tmp_path)


@pytest.mark.parametrize(
    ("changes", "replicates", "what"),
    [
        ({"sea": {"rows": 101, "cols": 100}}, 1, "10,100 cells"),
        (fleet(vessels=2, entry={"licences": 2001}), 1, "2,001 vessels"),
        ({"years": 201}, 1, "201 years"),
        ({}, 201, "201 replicates"),
        ({"years": 101}, 100, "10,100 replicate-years"),
        ({"sea": {"rows": 100, "cols": 100}, "years": 50}, 150, "MB of memory"),
    ],
)
def test_a_run_over_a_limit_is_refused_until_the_host_raises_it(changes, replicates, what):
    scenarios = [load_scenario(SMALL | changes)]
    with pytest.raises(InputError, match=f"{what}.*--scale-limits"):
        Limits().check(scenarios, replicates)
    Limits(2).check(scenarios, replicates)


@pytest.mark.slow
def test_a_job_is_stopped_by_its_visitor_or_at_a_limit_and_the_next_still_runs(monkeypatch):
    workers, go_on, stop = Workers(Limits()), threading.Event(), threading.Event()
    stop.set()
    try:
        with pytest.raises(Cancelled):
            OpenCase.uploaded(files({}), workers, stop)
        for name, words in (("seconds", "minutes"), ("process_bytes", "memory")):
            with monkeypatch.context() as patch, pytest.raises(InputError, match=words):
                patch.setattr(Limits, name, -1)
                OpenCase.uploaded(files({}), workers, go_on)
        with pytest.raises(InputError, match=r"^mine\.toml: yeers: .*'years'"):
            OpenCase.uploaded(files({"yeers": 1}), workers, go_on)
        with pytest.raises(InputError, match="cells"):
            OpenCase.uploaded(files({"sea": {"rows": 10**5, "cols": 10**5}}), workers, go_on)
        assert OpenCase.uploaded(files({}), workers, go_on).world.geography.sea.size == 5
    finally:
        workers.close()


def knock(kind, token=None, query="", texts=(), **headers):
    """Whether the gate lets a request in, what it answers, and the messages that it passes on."""
    entered, answers, passed = [], [], []
    waiting = [{"type": "websocket.receive", "text": text} for text in texts]

    async def receive():
        return waiting.pop(0) if waiting else {"type": "websocket.disconnect"}

    async def send(message):
        answers.append(message)

    async def inner(scope, receive, send):
        entered.append(True)
        while "text" in (message := await receive()):
            passed.append(message["text"])

    scope = {"type": kind, "path": "/exercise", "query_string": query.encode()}
    pairs = ({"host": "127.0.0.1:8765"} | headers).items()
    scope["headers"] = [(name.encode(), value.encode()) for name, value in pairs]
    asyncio.run(Gate(inner, token, KEY)(scope, receive, send))
    return bool(entered), answers, passed


@pytest.mark.parametrize("kind", ["http", "websocket"])
@pytest.mark.parametrize(
    ("token", "headers", "let_in"),
    [
        (None, {}, True),
        (None, {"host": "localhost:9", "origin": "http://localhost:9"}, True),
        (None, {"host": "[::1]:8765"}, True),
        (None, {"host": "other.example", "origin": "http://other.example"}, False),
        (None, {"host": "127.0.0.1.other.example"}, False),
        (None, {"host": "["}, False),
        (None, {"origin": "http://other.example"}, False),
        (None, {"origin": "http://127.0.0.1:9"}, False),
        (None, {"origin": "null"}, False),
        (TOKEN, {}, False),
        (TOKEN, {"cookie": f"{cookie_name(TOKEN)}=wrong"}, False),
        (TOKEN, {"cookie": f"{cookie_name(TOKEN)}={TOKEN}", "host": "hall.example"}, True),
        (TOKEN, {"cookie": f"{cookie_name(KEY)}={KEY}"}, True),
        (TOKEN, {"cookie": f"{cookie_name(TOKEN)}={TOKEN}", "origin": "http://a.example"}, False),
    ],
)
def test_who_the_gate_lets_in(kind, token, headers, let_in):
    entered, answers, _ = knock(kind, token, **headers)
    assert entered == let_in
    assert let_in or answers[0].get("status") == 403 or answers[0]["type"] == "websocket.close"


def test_a_links_token_becomes_a_cookie_and_leaves_the_address():
    headers = dict(knock("http", TOKEN, f"token={TOKEN}")[1][0]["headers"])
    assert headers[b"location"] == b"/exercise" and b"HttpOnly" in headers[b"set-cookie"]
    assert knock("http", TOKEN, "token=%C3%A9")[1][0]["status"] == 403


def test_only_the_pages_own_kinds_of_message_reach_solara():
    def message(kind, **content):
        return json.dumps({"header": {"msg_type": kind}, "content": content})

    def custom(**content):
        return message("comm_msg", data={"method": "custom", "content": content})

    plain = [custom(event="tick", data=None), message("comm_open", target_name="solara.control")]
    others = [custom(create_widget=["my_rules", "Mine"]), custom(event="tick", update_ref={})]
    others += [message("comm_open", target_name="jupyter.widget"), "[]", "{", None]
    assert knock("websocket", texts=others + plain)[2] == plain


def test_listening_beyond_loopback_takes_the_flag():
    assert server.listening(None, share=False) == "127.0.0.1"
    for host in ("0.0.0.0", "::", "192.0.2.1", "hall.example", ""):
        with pytest.raises(InputError, match="--share"):
            server.listening(host, share=False)
    assert server.listening(None, share=True) == "0.0.0.0"


def test_a_shared_server_always_has_a_token_and_a_folders_links_last(monkeypatch, tmp_path):
    monkeypatch.delenv("FLEETWAKE_TOKEN", raising=False)
    first, again, other = (link_keys(tmp_path / name, share=True) for name in "aab")
    assert first == again and first.are_saved and len(first.visitors) >= 16
    assert len({*first[:2], *other[:2]}) == 4
    assert link_keys(tmp_path / "a", share=False) == first._replace(visitors=None)
    file = tmp_path / "a" / "links.json"
    assert os.name != "posix" or file.stat().st_mode & 0o077 == 0
    unsaved = link_keys(file / "not a folder", share=True)
    assert unsaved.visitors and not unsaved.are_saved
    monkeypatch.setenv("FLEETWAKE_TOKEN", TOKEN)
    assert link_keys(tmp_path / "a", share=True) == first._replace(visitors=TOKEN)
    file.write_text(file.read_text().replace(first.organiser, ""))
    with pytest.raises(InputError, match=r"links\.json: is damaged"):
        link_keys(tmp_path / "a", share=True)
    monkeypatch.setenv("FLEETWAKE_TOKEN", "short")
    with pytest.raises(InputError, match="FLEETWAKE_TOKEN: must be 16"):
        link_keys(tmp_path, share=True)


@pytest.mark.parametrize(
    ("error", "shown"),
    [
        (InputError("is bad.", "years", "/srv/our cases/bay.toml"), "bay.toml: years: is bad."),
        (
            InputError("a.\nmine/bay.toml: seed: b.", "", "mine/bay.toml"),
            "bay.toml: a.\nbay.toml: seed: b.",
        ),
        (
            InputError("no own.py in /srv/bay, nor such", "", "/srv/bay/a.toml"),
            "a.toml: no own.py in its folder, nor such",
        ),
        (InputError("cannot read '/srv/data/catch.csv'."), "cannot read 'catch.csv'."),
        (InputError(r"cannot read C:\data\catch.csv."), "cannot read catch.csv."),
        (InputError("give kg/day, as 03/04/2020."), "give kg/day, as 03/04/2020."),
    ],
)
def test_a_visitor_is_told_a_files_name_and_not_where_the_server_keeps_it(error, shown):
    assert visitor_message(error) == shown


def test_serve_says_how_to_mend_a_busy_port_or_a_missing_extra(monkeypatch, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as busy, pytest.raises(InputError, match="--port"):
        server.serve(port=busy.getsockname()[1], out=tmp_path)
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"pip install .*\[workbench\]"):
        server.serve()
