"""OSC, from liblo's `oscsend` and from a socket."""

import math
import shutil
import socket
import subprocess
from contextlib import ExitStack, closing, nullcontext, suppress

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from pythonosc.osc_bundle_builder import IMMEDIATELY, OscBundleBuilder
from pythonosc.osc_message_builder import build_msg

from rtsep import RtsepError
from rtsep.engine.config.control_table import CONTROLS, MAIN_CONTROLS
from rtsep.engine.config.midi_map import MidiMap
from rtsep.engine.config.mixer_setup import MixerSetup
from rtsep.engine.mixer.controls import Controls
from rtsep.io.midi.mixes import Mixes
from rtsep.ui.remote import allowance, osc, osc_addresses, osc_packets
from tests.hosts.live.rig import missing, wait_until
from tools.soak.clients import OscClient


@pytest.fixture
def client(served):
    with closing(OscClient(served.osc_port)) as client:
        yield client


def test_oscsend_moves_controls_with_each_of_its_types(served):
    if not shutil.which("oscsend"):
        missing("liblo's oscsend")
    for words, source, expected in (
        ("/source/bass/gain f -6.3", "bass", -6.3),
        ("/source/2/gain s -inf", "drums", -math.inf),
        ("/source/low/pan d -0.25", "low", -0.25),
        ("/source/low/pan s auto", "low", None),
        ("/source/high/mute T", "high", True),
        ("/source/high/mute f 0", "high", False),
        ("/source/*/solo i 1", "drums", True),
        ("/source/high/instrument s viola", "high", "viola"),
        ("/source/high/instrument N", "high", None),
        ("/source/high/instrument f 0", "high", "own"),
        ("/main/master h -3", None, -3),
    ):
        subprocess.run(["oscsend", "127.0.0.1", str(served.osc_port), *words.split()], check=True)
        name = words.split()[0].rpartition("/")[2]
        wait_until(lambda: served.controls.values(source)[name] == expected, 5)  # noqa: B023


@pytest.mark.parametrize("name", CONTROLS)
def test_every_control_of_the_table_takes_back_what_it_tells(name):
    controls = Controls(MixerSetup(route="sources"), ("lead vox", "b"))
    address = f"/main/{name}" if name in MAIN_CONTROLS else f"/source/lead_vox/{name}"
    control = osc_addresses.control_at(address, controls)
    wanted = 1 if controls[control] != 1 else 2
    osc_addresses.move(control, float(wanted), controls)
    assert controls[control] == wanted
    told, controls[control] = osc_addresses.values(controls)[address], 0
    osc_addresses.move(control, told, controls)
    assert controls[control] == wanted


@pytest.mark.parametrize(
    ("pattern", "addresses"),
    [
        ("/source/*/mute", "/source/1/mute /source/2/mute /source/3/mute"),
        (
            "/source/{bass,lead_vox}/{gain,pan}",
            "/source/bass/gain /source/bass/pan /source/lead_vox/gain /source/lead_vox/pan",
        ),
        ("/source/[2-3]/s?lo", "/source/2/solo /source/3/solo"),
        ("/source/[!12]/gain", "/source/3/gain"),
        ("/source/Gtr*2/gain", "/source/Gtr_1_2/gain"),
        ("/*/m*r", "/main/master"),
        ("/mix/Ch*", "/mix/Chorus_2"),
        ("/*", ""),
        ("/source/{bass/gain", ""),
        ("/source/" + "*{,_}" * 35 + "!/gain", ""),
    ],
)
def test_a_pattern_stands_for_each_address_that_it_matches_once(pattern, addresses):
    controls = Controls(MixerSetup(), ("bass", "Gtr 1/2", "lead vox"))
    mixes = Mixes(MidiMap(mixes={4: MixerSetup()}, mix_names={4: "Chorus 2"}), controls)
    with nullcontext() if addresses else pytest.raises(RtsepError, match="No address matches"):
        assert osc_addresses.matching(pattern, controls, mixes) == addresses.split()


def test_a_buttons_press_acts_and_its_release_is_no_error(served, client):
    mixes = served.session.learner.surface.mixes
    for number, name in ((1, "Verse 1"), (2, ""), (3, "focus")):
        served.controls.set("bass", gain=-number)
        mixes.store(number)
        mixes.rename(number, name)
    for value in (1.0, 0.0):
        client.send("/subscribe", value)
    assert client.hear("/source/bass/gain") == -3
    for address, press, gain in (
        ("/mix/2", 1, -2),
        ("/mix/Verse_1", True, -1),
        ("/mix/focus", 1.0, -3),
        ("/mix", 2, -2),
    ):
        client.send(address, press)
        client.send(address, type(press)(0))
        assert client.hear("/source/bass/gain") == gain
    client.send("/source/{low,high}/mute", 1.0)
    assert client.hear("/source/high/mute") == 1
    assert (mixes.current, served.controls.values("low")["mute"], "/error" in client.told) == (None, True, False)


def test_a_release_does_not_cancel_an_undo():
    controls = Controls(MixerSetup(), ("a", "b"))
    for value in (1.0, 0.0):
        osc_addresses.move(undo := controls.find("undo", "a"), value, controls)
    assert controls[undo] == 1


def test_windows_reports_of_a_closed_subscriber_hold_up_no_fader(served):
    class AsOnWindows(socket.socket):
        reports = 200_000  # at one for each nap, they would last for a quarter of an hour

        def recvfrom(self, size):
            if self.reports:
                self.reports -= 1
                raise ConnectionResetError
            return super().recvfrom(size)

    with AsOnWindows(type=socket.SOCK_DGRAM) as bound, ExitStack() as stack:
        bound.bind(("127.0.0.1", 0))
        bound.setblocking(False)
        (server := osc.OscServer(bound, served.session)).start()
        stack.callback(server.stop)
        stack.enter_context(closing(OscClient(bound.getsockname()[1]))).send("/main/master", -4.0)
        wait_until(lambda: served.controls.values()["master"] == -4)


def test_a_subscriber_hears_values_meters_and_errors(served, client):
    client.send("/source/drums/gain")
    assert client.read() == ("/source/drums/gain", 0)
    client.send("/subscribe")
    assert client.hear("/source/4/name") == "high"
    while client.hear("/main/meter") < -40:
        pass
    assert {"/source/bass/meter", "/source/1/meter", "/source/low/instrument", "/main/freeze"} < client.told.keys()
    served.controls.set("bass", gain=-7)
    assert client.hear("/source/bass/gain") == -7

    served.session.learner.surface.mixes.store(3)
    served.controls.set("bass", gain=0)
    client.send("/mix", 3.0)
    wait_until(lambda: served.controls.values("bass")["gain"] == -7)

    for message, words in (
        (["/source/bas/gain", 1], "bas"),
        (["/main/master", math.nan], "cannot be nan"),
        (["/save", "show.toml"], "no address"),
        (["/main/master", 1, 2], "cannot be read"),
        (["/mix", "encore"], "no mix"),
        (["/subscribe", served.osc_port], "rtsep's own"),
        (["/subscribe", 53], "from 1024"),
    ):
        client.send(*message)
        assert words in client.hear("/error")
    assert len([each for each in served.session.notices.read("test") if "OSC from" in each.text]) == 1

    client.send("/unsubscribe")
    with pytest.raises(TimeoutError):
        for _ in range(2000):
            client.read(0.3)


def test_subscribers_are_few_and_their_places_lapse(served, client, monkeypatch):
    client.send("/subscribe")
    with ExitStack() as stack:
        for _ in range(osc.MOST_SUBSCRIBERS):
            (last := stack.enter_context(closing(OscClient(served.osc_port)))).send("/subscribe")
        assert "subscribers already" in client.hear("/error")
        monkeypatch.setattr(osc, "LEASE_SECONDS", 0.3)
        with pytest.raises(TimeoutError):
            for _ in range(2000):
                client.read(0.3)
        last.send("/subscribe")
        assert last.hear("/source/1/name") == "bass"


def test_bundles_are_read_in_order_however_deep():
    inner, outer = OscBundleBuilder(IMMEDIATELY), OscBundleBuilder(IMMEDIATELY)
    inner.add_content(build_msg("/b", [2]))
    for content in (build_msg("/a", [1]), inner.build(), build_msg("/c", ["x"])):
        outer.add_content(content)
    messages = osc_packets.split(outer.build().dgram)
    assert list(map(osc_packets.decode, messages)) == [("/a", [1]), ("/b", [2]), ("/c", ["x"])]


def test_only_a_faders_last_move_counts_and_every_press_does():
    sent = [
        ("/main/master", -1.0),
        ("/source/1/learn", 1.0),
        ("/mix", 1.0),
        ("/main/master", -2.0),
        ("/source/1/learn", 0.0),
    ]
    kept = osc_packets.without_superseded([(osc_packets.encode(*each), place) for place, each in enumerate(sent)])
    assert [place for _, place in kept] == [1, 2, 3, 4]


PIECES = [
    b"#bundle\0" + bytes(8),
    b"\xff\xff\xff\xfc",
    bytes(4),
    b"\0\0\0\x0c",
    b"/a\0\0",
    b",f\0\0",
    b",s\0\0",
    b",d\0\0",
]


@given(st.lists(st.sampled_from(PIECES) | st.binary(max_size=6)).map(b"".join))
@example(PIECES[0] + PIECES[1])
def test_any_datagram_is_read_or_refused(datagram):
    messages = list(osc_packets.split(datagram))
    assert sum(map(len, messages)) <= len(datagram)
    for message in messages:
        with suppress(RtsepError):
            address, arguments = osc_packets.decode(message)
            assert address.startswith("/")
            assert len(arguments) <= 1


def test_an_allowance_holds_one_second_and_refills(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(allowance, "time", type("Clock", (), {"monotonic": lambda: now[0]}))
    limit = allowance.Allowance(10)
    for now[0], expected in ((0, 10), (0.5, 5), (100, 10)):
        assert sum(limit.take() for _ in range(50)) == expected
