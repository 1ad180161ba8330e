"""`--web` and `--osc` on the command line, and what the user is told."""

import asyncio
import re
import shutil
import socket
import subprocess
import sys
from contextlib import closing
from urllib.parse import urlsplit

import pytest

from rtsep.cli.show.show import Show
from rtsep.ui.remote import remotes
from rtsep.ui.remote.endpoints import Endpoint
from rtsep.ui.remote.remotes import Remotes
from rtsep.ui.terminal.mixer_app import MixerApp
from tests.ui.terminal.test_mixer_app import screen


@pytest.mark.parametrize(
    ("words", "asked"),
    [
        ("live", (None, None)),
        ("live --web", ("", None)),
        ("live --web --osc 9000", ("", "9000")),
        ("live --web 8000 --no-ui", ("8000", None)),
        ("live --web=localhost:1 --web localhost:1", ("localhost:1", None)),
    ],
)
def test_a_port_is_opened_only_when_asked_for(cli, monkeypatch, words, asked):
    shows = []
    monkeypatch.setattr(Show, "run", lambda show: shows.append((show.web, show.osc)))
    cli(*words.split()).succeeded()
    assert shows == [asked]


@pytest.mark.parametrize(
    ("text", "host"),
    [("90", "127.0.0.1"), ("0.0.0.0:90", "0.0.0.0"), ("[::1]:90", "::1"), ("a-b.local:90", "a-b.local")],
)
def test_the_host_is_loopback_unless_it_is_given(text, host):
    assert Endpoint.parse("--web", text) == (host, 90)


@pytest.mark.parametrize("words", ["live --web", "live --osc", "demo --web"])
def test_a_bad_or_busy_port_is_refused_in_a_line(cli, tmp_path, words):
    for text in ("65536", "localhost", ":80", "a b:80"):
        cli(*words.split(), text).refused(words[5:], "give a port")
    with socket.socket(type=socket.SOCK_DGRAM if "osc" in words else socket.SOCK_STREAM) as taken:
        taken.bind(("127.0.0.1", 0))
        if "web" in words:
            taken.listen()
        cli(*words.split(), taken.getsockname()[1]).refused("cannot listen", "another port")
    assert not list(tmp_path.iterdir())


def test_each_run_has_its_own_key_and_a_second_finds_a_free_port(monkeypatch):
    with closing(Remotes("0", None)) as first:
        monkeypatch.setattr(remotes, "USUAL_WEB_PORT", urlsplit(first.addresses[0]).port)
        with closing(Remotes("", "0")) as second:
            (one, other), said = (urlsplit(each.addresses[0]) for each in (first, second)), " ".join(second.lines())
            assert one.port != other.port
            assert one.path != other.path
            assert re.fullmatch(r"http://127\.0\.0\.1:\d+/[\w-]{22}/", second.addresses[0])
            assert "network" not in said
            assert not second.qr_code()


NETWORKS = """
ip link set lo up
ip link add wifi type veth peer name vm
ip address add 10.0.0.7/24 dev wifi
ip address add 192.168.56.1/24 dev vm
ip link set wifi up
ip link set vm up
"$0" -c "$1"
ip route add default via 10.0.0.1
"$0" -c "$1"
"""
ANNOUNCE = """
import socket
from rtsep.ui.remote.endpoints import Endpoint, bind, is_on_the_network, reachable_at
with bind("--web", Endpoint("0.0.0.0", 90), socket.SOCK_STREAM) as everywhere:
    print(is_on_the_network(everywhere), *reachable_at(everywhere))
"""


def test_a_socket_that_listens_everywhere_is_announced_first_on_the_default_routes_network():
    """In a network namespace of its own, which has no way out."""
    private = ["unshare", "--net", "--map-root-user"]
    if not (shutil.which("unshare") and shutil.which("ip")) or subprocess.run([*private, "true"]).returncode:
        pytest.skip("needs iproute2, and leave to make a network namespace")
    said = subprocess.check_output([*private, "sh", "-ec", NETWORKS, sys.executable, ANNOUNCE], text=True)
    assert said.splitlines() == ["True 192.168.56.1:90 10.0.0.7:90", "True 10.0.0.7:90 192.168.56.1:90"]


def test_on_the_network_it_warns_and_the_terminal_mixer_shows_a_qr_code(served, monkeypatch):
    monkeypatch.setattr(remotes, "is_on_the_network", lambda _: True)  # the sockets themselves stay on loopback
    monkeypatch.setattr("textual.pilot.wait_for_idle", lambda *_: asyncio.sleep(0.02))
    monkeypatch.setattr("textual.app.wait_for_idle", lambda *_: asyncio.sleep(0.02))
    with closing(Remotes("0", "0")) as opened:
        lines, qr_code = opened.lines(), opened.qr_code()
    assert "OSC has no key" in lines[-1]

    async def look():
        async with MixerApp(served.session, None, lines, qr_code).run_test(size=(80, 24)) as pilot:
            for _ in range(2):
                await pilot.pause(0.2)
                assert all(row in screen(pilot) for row in (*qr_code, opened.addresses[0], "OSC has no key"))
                await pilot.press("m")
                assert "Master" in screen(pilot)
                await pilot.press("a")

    asyncio.run(look())
    assert len(qr_code) > 15
    assert not served.controls.values("bass")["mute"]
