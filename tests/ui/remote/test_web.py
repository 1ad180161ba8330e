"""The page's server: who is let in, what a page can ask, and what a bad one costs the others."""

import http.client
import json
import math
import random
import re
import socket
from contextlib import ExitStack, closing
from importlib.resources import files
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus

from rtsep.io.preset_files import load_preset
from rtsep.ui.remote import web
from tests.hosts.live.rig import wait_until
from tools.soak.clients import Page, dead_page, framed


@pytest.fixture
def page(served):
    with closing(Page(served.address)) as page:
        yield page


def get(address, path, **headers):
    with closing(http.client.HTTPConnection(urlsplit(address).netloc, timeout=20)) as connection:
        connection.request("GET", path, headers=headers)
        response = connection.getresponse()
        return response.status, response.read(), response.headers


def closing_code(page):
    with pytest.raises(ConnectionClosed) as closed:
        while True:
            page.read()
    return closed.value.rcvd and closed.value.rcvd.code


def test_nothing_is_read_without_the_key_or_by_another_site(served):
    address, (_, host, home, *_) = served.address, urlsplit(served.address)
    status, body, headers = get(address, home)
    assert (status, body) == (200, files("rtsep.ui.remote").joinpath("page/index.html").read_bytes())
    assert "default-src 'self'" in headers["Content-Security-Policy"]
    assert get(address, home[:-1])[2]["Location"] == home
    assert get(address, home, Host="localhost:9", Origin="http://localhost:9")[0] == 200  # through a tunnel

    for path in (
        "/",
        "/main.js",
        "/socket",
        "/live-mix",
        "/written-mix",
        home[:-2] + "/",
        home[:-1] + "x/",
        "/%ff/",
        f"/x/..{home}",
    ):
        assert get(address, path)[0] == 403, path
    for path in ("../web.py", "..%2fweb.py", "/song.wav", "song.wav", "page/main.js", "written-mix"):
        assert get(address, home + path)[0] == 404, path
    for name in ("rtsep.example", f"{host}@rtsep.example", f"rtsep.example@{host}", "127.0.0.1.rtsep.example", ""):
        assert get(address, home, Host=name)[0] == 403, name
    for origin in ("http://rtsep.example", "null", "http://127.0.0.1:1", f"http://{host}.rtsep.example"):
        assert get(address, home, Origin=origin)[0] == 403, origin
        with pytest.raises(InvalidStatus, match="403"):
            Page(address, origin=origin)
    with pytest.raises(InvalidStatus, match="403"):
        Page(f"http://{host}/{'A' * 22}/")


def test_the_page_loads_nothing_from_elsewhere_and_writes_no_markup():
    for file in files("rtsep.ui.remote").joinpath("page").iterdir():
        text = file.read_text(encoding="utf-8").replace('xmlns="http://www.w3.org/2000/svg"', "")
        assert not re.search(r"\w://|innerHTML|outerHTML|insertAdjacentHTML|document\.write", text), file.name


def test_pages_follow_each_other_and_the_controls(served, page):
    with closing(Page(served.address)) as other:
        assert page.ask("set", {"1/gain": "-inf", "3/pan": 0.25, "main/bypass": True}) is None
        assert (page.parts["values"]["1/gain"], served.controls.values("drums")["gain"]) == ("-inf", -math.inf)
        wait_until(lambda: other.catch_up()["values"]["3/pan"] == 0.25)
        assert "3/pan" not in other.parts["automatic"]
        served.controls.set("high", pan=None)
        wait_until(lambda: "3/pan" in other.catch_up()["automatic"])
    assert "gain cannot be 13" in page.ask("set", {"0/gain": 13})
    wait_until(lambda: min(page.catch_up()["meters"]) > -60)


@pytest.mark.parametrize("served", [{"gains": [(1, 0.2), (0.6, 0.6), (0.6, 0.6), (0.1, 1)]}], indirect=True)
def test_a_stereo_inputs_sources_are_shown_where_it_has_them(page):
    wait_until(lambda: (places := page.catch_up()["places"])[0][0] < -0.4 and places[3][0] > 0.4)
    page.ask("set", {"main/width": 0})
    wait_until(lambda: page.catch_up()["places"] == [[0, 0]] * 4)


def test_a_command_that_was_held_up_is_dropped(served, page):
    for error in (-web.STALE_SECONDS - 0.1, 60, math.nan):
        assert "too late" in page.ask("set", {"0/mute": True}, clock=page.parts["clock"] + error)
    assert not served.controls.values("bass")["mute"]


def test_mixes_are_stored_by_name_and_saved_where_rtsep_chooses(served, page):
    page.ask("set", {"0/gain": -9})
    page.ask("mix", "add", "../verse")
    page.ask("set", {"0/gain": 3})
    page.ask("mix", "add", "chorus")
    page.ask("mix", "recall", 1)
    assert served.controls.values("bass")["gain"] == -9
    page.ask("mix", "remove", 2)
    assert page.parts["mixes"] == [[1, "../verse", True]]
    assert "stored already" in page.ask("mix", "add", "")
    assert "no such mix" in page.ask("mix", "recall", 2)
    assert "one line" in page.ask("mix", "rename", 1, "a\nb")

    for command in (["save", "elsewhere.toml"], ["transport", "write", "elsewhere.wav"]):
        assert "does not know" in page.ask(*command)
    assert page.ask("save") is None
    assert not list(Path().glob("elsewhere*"))
    assert load_preset("mix-1.toml").midi.mix_names == {1: "../verse"}
    wait_until(lambda: f"--preset {Path.cwd() / 'mix-1.toml'}" in str(page.catch_up().get("notices")))


VERBS = ["set"] * 5 + [
    "rename",
    "mix add",
    "mix recall",
    "mix rename",
    "mix remove",
    "mix",
    "transport seek",
    "transport loop",
    "no",
]
ATOMS = [None, True, 0, 1, -1, 2.5, 10**400, math.nan, math.inf, "", "auto", "../x", "\ud800", "\0"]
KEYS = ["0/gain", "1/pan", "main/master", "0/output", "2/instrument", "0/master", "9/gain", "/", "0/"]


def test_any_command_is_done_or_refused_and_leaves_the_view_valid(page):
    chance = random.Random(0)

    def value():
        atoms = [chance.choice(ATOMS) for _ in range(3)]
        return chance.choice([atoms[0], atoms[0], atoms[: chance.randrange(4)], {chance.choice(KEYS): atoms[0]}])

    for _ in range(30):
        for _ in range(5):
            page.send(*chance.choice(VERBS).split(), *(value() for _ in range(chance.choice([0, 1, 1, 1, 2]))))
        page.ask("set", {})
        json.dumps(page.parts, allow_nan=False)


def test_bad_clients_are_cut_off_and_the_rest_go_on(served, page):
    for message, code in (("{", 1007), ("[" * 4000, 1007), (" " * (web.LARGEST_MESSAGE + 1), 1009)):
        with closing(Page(served.address)) as bad:
            bad.socket.send(message)
            assert closing_code(bad) == code
    with closing(Page(served.address)) as flooding:
        flooding.socket.socket.sendall(3 * web.MESSAGES_A_SECOND * framed({"id": 1, "clock": 0, "command": []}))
        assert closing_code(flooding) == 1008
    with dead_page(served.address) as flooding, pytest.raises(ConnectionError):
        for _ in range(10_000):
            flooding.sendall(b"\x8a\x80\0\0\0\0" * 1000)  # pongs, which are no messages
    assert page.ask("set", {"0/mute": True}) is None


def test_pages_are_few_and_idle_connections_lock_nobody_out(served, page, monkeypatch):
    monkeypatch.setattr(web, "MOST_PAGES", 3)
    place = urlsplit(served.address)
    with ExitStack() as stack:
        idle = [
            stack.enter_context(socket.create_connection((place.hostname, place.port), 2))
            for _ in range(web.MOST_STRANGERS + 1)
        ]
        assert idle[0].recv(1) == b""
        stack.enter_context(dead_page(served.address))
        stack.enter_context(closing(Page(served.address)))
        with pytest.raises(ConnectionClosed, match="3 pages are open already"):
            Page(served.address)
        assert page.ask("set", {"0/mute": True}) is None
