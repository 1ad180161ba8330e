import io
import struct

import mido
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtsep import RtsepError, RtsepWarning
from rtsep.engine.config.midi_map import MidiMap
from rtsep.engine.config.mixer_setup import MixerSetup
from rtsep.engine.mixer.controls import Control, Controls
from rtsep.io.midi.automation import Automation

RATE = 1000


def fader(ticks, value, control=20):
    return mido.Message("control_change", control=control, value=value, time=ticks)


def midi_file(*tracks, type=1):
    data = io.BytesIO()
    mido.MidiFile(type=type, ticks_per_beat=100, tracks=[mido.MidiTrack(track) for track in tracks]).save(file=data)
    return data.getvalue()


def silent_frames(path, data, delay=0, block=77):
    """The frames of the first four seconds at which the first fader is down."""
    path.write_bytes(data)
    controls = Controls(MixerSetup(), ("a", "b"))
    automation = Automation(path, MidiMap(takeover=True), controls, RATE, delay)
    blocks = np.array_split(np.arange(4 * RATE), 4 * RATE // block)
    pieces = (piece for frames in blocks for piece in automation.pieces(frames))
    return [frame for piece in pieces if controls[Control("gain", 0)] == -np.inf for frame in piece]


@pytest.mark.parametrize("block", [1, 77, 4000])
def test_moves_land_on_their_sample_through_tempo_changes_in_another_track(tmp_path, block):
    data = midi_file([mido.MetaMessage("set_tempo", tempo=1_000_000, time=200)], [fader(100, 0), fader(200, 100)])
    assert silent_frames(tmp_path / "a.mid", data, block=block) == list(range(500, 2000))


def test_a_delay_moves_all_but_the_opening_state(tmp_path):
    assert silent_frames(tmp_path / "a.mid", midi_file([fader(0, 0), fader(100, 100)]), delay=30) == list(range(530))


def test_smpte_time(tmp_path):
    data = bytearray(midi_file([fader(1000, 0), fader(500, 100)]))
    data[12:14] = struct.pack(">bB", -25, 40)
    assert silent_frames(tmp_path / "a.mid", data) == list(range(1000, 1500))


HEADER = b"MThd\0\0\0\6\0\0\0\1\0\x64"  # one track, of 200 ticks a second
FADER_DOWN, END = b"\xb0\x14\0", b"\0\xff\x2f\0"


def track(events):
    return b"MTrk" + len(events).to_bytes(4) + events


@given(st.sampled_from([*range(1, 0x20), 0x4B, 0x59, 0x60, 0x7F]), st.binary(max_size=8))
def test_text_any_key_signature_and_unknown_meta_events_are_stepped_over_in_time(tmp_path_factory, kind, content):
    data = HEADER + track(bytes([100, 0xFF, kind, len(content)]) + content + b"\x64" + FADER_DOWN + END)
    assert silent_frames(tmp_path_factory.getbasetemp() / "meta.mid", data, block=4000)[0] == 1000


PLAIN = HEADER + track(b"\x64" + FADER_DOWN + END)


@pytest.mark.parametrize(
    "data",
    [
        pytest.param(b"RIFF\0\0\0\0RMIDdata" + len(PLAIN).to_bytes(4, "little") + PLAIN + b"LIST\0\0\0\0", id="RIFF"),
        pytest.param(PLAIN + b"XFIH\0\0\0\4MTrk", id="unknown chunk"),
        pytest.param(b"MThd\0\0\0\x08" + HEADER[8:] + b"\0\0" + PLAIN[len(HEADER) :], id="long header"),
        pytest.param(HEADER + track(b"\x64" + FADER_DOWN), id="no end of track"),
        pytest.param(HEADER + track(b"\x32\xf0\2\xff\xf7\x19\xf7\1\xf8\x19" + FADER_DOWN + END), id="sysex"),
        pytest.param(HEADER + track(b"\0\xc0\5\0\xb0\7\1\x32\xff\1\0\x32\x14\0" + END), id="running status"),
    ],
)
def test_unusual_files_are_read(tmp_path, data):
    assert silent_frames(tmp_path / "a.mid", data)[0] == 500


def test_a_file_that_moves_nothing_gets_a_warning(tmp_path):
    with pytest.warns(RtsepWarning, match="controllers 20 to 27"):
        silent_frames(tmp_path / "a.mid", midi_file([fader(0, 0, control=7)]))


@pytest.mark.parametrize(
    ("data", "words"),
    [(b"", "not a Standard MIDI File"), (PLAIN[:-5], "damaged"), (midi_file([fader(0, 0)], type=2), "type 2")],
)
def test_other_files_are_refused(tmp_path, data, words):
    with pytest.raises(RtsepError, match=words):
        silent_frames(tmp_path / "a.mid", data)


WHOLE = midi_file([mido.MetaMessage("set_tempo", tempo=400_000)], [fader(100, 0), fader(200, 100)])


@pytest.mark.filterwarnings("ignore::rtsep.RtsepWarning")
@given(st.dictionaries(st.integers(0, len(WHOLE) - 1), st.integers(0, 255), max_size=3), st.integers(0, 6))
def test_a_damaged_file_plays_or_is_refused_by_name(tmp_path_factory, damage, cut):
    data = bytes(damage.get(place, byte) for place, byte in enumerate(WHOLE))[: len(WHOLE) - cut // 4]
    try:
        frames = silent_frames(tmp_path_factory.getbasetemp() / "damaged.mid", data, block=1000)
    except RtsepError as error:
        assert "damaged.mid" in str(error)
    else:
        assert frames == sorted(set(frames))


def test_a_program_change_in_a_file_recalls_its_mix(tmp_path):
    (tmp_path / "a.mid").write_bytes(midi_file([mido.Message("program_change", program=2, time=100)]))
    controls = Controls(MixerSetup(), ("a", "b"))
    automation = Automation(tmp_path / "a.mid", MidiMap(mixes={3: MixerSetup(master=-6)}), controls, RATE)
    pieces = [(len(piece), controls[Control("master")]) for piece in automation.pieces(np.arange(RATE))]
    assert pieces == [(500, 0), (500, -6)]
