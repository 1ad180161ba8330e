import csv
import io
import subprocess
import sys
from pathlib import Path

import mido
import numpy as np
import pytest

import rtsep
from rtsep.engine.transcription.parts import NOTE
from rtsep.io.audio.note_files import Track, write_midi
from rtsep.io.audio.writing import write_audio
from tests.engine.transcription.playing import LOW_LINE, RATE, TUNE, assert_is_the_score, played

SAMPLE = Path(__file__).parents[1] / "samples" / "notes-1.csv"
DUO = "--sources", "violin,cello"


@pytest.fixture
def duo(cli):
    write_audio("duo.wav", played(TUNE) + played(LOW_LINE), RATE)


def tracks_of(song):
    """By name: each note's start in seconds, its message and its number."""
    (tempo,) = (each.tempo for each in song.tracks[0] if each.type == "set_tempo")
    tracks = {}
    for track in song.tracks[1:]:
        times = np.cumsum([each.time for each in track]) * tempo / 1e6 / song.ticks_per_beat
        tracks[track.name] = [
            (at, each, each.note) for at, each in zip(times, track, strict=True) if each.type == "note_on"
        ]
        assert sum(each.type == "note_off" for each in track) == len(tracks[track.name])
    return tracks


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8").splitlines()))


@pytest.mark.parametrize("options", [(), ("--best",)])
def test_each_source_has_a_track_that_lines_up_with_the_audio(cli, duo, options):
    said = cli("notes", "duo.wav", "--sources", "violin,cello,drums", *options).succeeded().err
    assert "violin 8, cello 4, drums" in said
    song = mido.MidiFile("duo.mid")
    assert (song.type, song.length) == (1, pytest.approx(4.8, abs=1e-3))
    programs = [
        (each.channel, each.program) for track in song.tracks for each in track if each.type == "program_change"
    ]
    assert programs == [(0, 40), (1, 42), (9, 0)]
    tracks = tracks_of(song)
    assert_is_the_score(tracks["violin"], TUNE, within=0.03)
    assert_is_the_score(tracks["cello"], LOW_LINE, within=0.03)
    assert {message.channel for _, message, _ in tracks["cello"]} == {1}


@pytest.mark.parametrize(
    ("source", "keys"), [("piano", range(84, 100)), ("flute", range(84, 97)), ("piano", range(27, 43))], ids=str
)
def test_notes_are_found_to_the_ends_of_the_range(cli, source, keys):
    score = [(0.3 + 0.4 * place, 0.4, key) for place, key in enumerate(keys)]
    write_audio("scale.wav", played(score, 7, decay=3 * (source == "piano")), RATE)
    cli("notes", "scale.wav", "--sources", source).succeeded()
    found = tracks_of(mido.MidiFile("scale.mid"))[source]
    right = sum(any(abs(at - start) < 0.1 and note == key for at, _, note in found) for start, _, key in score)
    assert right >= max(len(score) - 2, len(found) - 1)


def test_a_bass_under_the_range_has_no_other_notes_in_its_place(cli):
    score = [(0.3 + 0.5 * place, 0.5, key) for place, key in enumerate(range(23, 31))]
    write_audio("bass.wav", played(score, decay=2), RATE)
    cli("notes", "bass.wav", "--only", "bass").succeeded()
    assert_is_the_score(tracks_of(mido.MidiFile("bass.mid"))["bass"], score[4:], within=0.1)


def test_a_vibrato_of_a_semitone_each_way_is_one_note(cli):
    score = [(0.3 + 1.5 * place, 1.5, key) for place, key in enumerate([57, 62, 65, 70])]
    write_audio("singer.wav", played(score, 6.5, vibrato_cents=100), RATE)
    cli("notes", "singer.wav", "--sources", "vocals").succeeded()
    assert_is_the_score(tracks_of(mido.MidiFile("singer.mid"))["vocals"], score, within=0.1)


@pytest.mark.parametrize(("options", "track"), [((), "solo"), (("--sources", "violin"), "violin")])
def test_one_player_gets_one_track(cli, options, track):
    write_audio("alone.wav", played(TUNE), RATE)
    assert "one player" in cli("notes", "alone.wav", *options).succeeded().err
    tracks = tracks_of(mido.MidiFile("alone.mid"))
    assert list(tracks) == [track]
    assert_is_the_score(tracks[track], TUNE)


def test_two_players_are_not_taken_for_one_and_get_no_drums(cli, duo):
    cli("notes", "duo.wav").succeeded()
    tracks = tracks_of(mido.MidiFile("duo.mid"))
    assert list(tracks) == ["bass", "low", "high"]
    assert_is_the_score(tracks["high"], TUNE)
    cli("notes", "duo.wav", "--sources", "violin", "--force").succeeded()
    assert list(tracks_of(mido.MidiFile("duo.mid"))) == ["violin", "rest"]


def test_at_any_tempo_the_notes_keep_their_times(cli, duo):
    cli("notes", "duo.wav", *DUO, "--tempo", "93.5").succeeded()
    song = mido.MidiFile("duo.mid")
    assert [mido.tempo2bpm(each.tempo) for each in song if each.type == "set_tempo"] == [pytest.approx(93.5, abs=1e-3)]
    assert_is_the_score(tracks_of(song)["violin"], TUNE, within=0.03)
    for tempo in ("0", "nan", "1e9"):
        cli("notes", "duo.wav", "--tempo", tempo).refused("--tempo")


def test_the_table_and_a_pipe_have_the_same_notes(cli, duo):
    cli("notes", "duo.wav", "-o", "duo.csv", *DUO).succeeded()
    rows = rows_of("duo.csv")
    assert list(rows[0]) == list(rows_of(SAMPLE)[0])
    assert_is_the_score([(float(row["start"]), int(row["note"])) for row in rows], TUNE + LOW_LINE)
    assert [row["start"] for row in rows] == sorted(row["start"] for row in rows)
    command = [sys.executable, "-m", "rtsep", "notes", "-", "-o", "-", *DUO]
    piped = subprocess.run(command, input=Path("duo.wav").read_bytes(), capture_output=True, check=True).stdout
    assert_is_the_score(tracks_of(mido.MidiFile(file=io.BytesIO(piped)))["violin"], TUNE)


def test_a_piece_that_is_nearly_a_quarter_tone_off_is_right_from_its_first_note(cli):
    write_audio("flat.wav", played(TUNE, cents=-43, vibrato_cents=35) + played(LOW_LINE, cents=-43), RATE)
    cli("notes", "flat.wav", *DUO).succeeded()
    assert_is_the_score(tracks_of(mido.MidiFile("flat.mid"))["violin"], TUNE)


def test_only_mute_and_gain(cli, duo):
    cli("notes", "duo.wav", "-o", "only.mid", *DUO, "--only", "cello").succeeded()
    cli("notes", "duo.wav", "-o", "moved.mid", *DUO, "--mute", "violin", "--gain", "cello=-12").succeeded()
    only, moved = (tracks_of(mido.MidiFile(name)) for name in ("only.mid", "moved.mid"))
    assert (list(only), moved["violin"]) == (["cello"], [])
    loud, soft = ([message.velocity for _, message, _ in tracks["cello"]] for tracks in (only, moved))
    np.testing.assert_allclose(np.array(loud) / 2, soft, atol=2)


def test_a_name_stays_text(cli, duo):
    rtsep.learn({"+Zoë violin": played(TUNE), "cello": played(LOW_LINE)}, RATE).save("duo.npz")
    for output in ("duo.mid", "duo.csv"):
        cli("notes", "duo.wav", "-o", output, "--model", "duo.npz").succeeded()
    assert list(tracks_of(mido.MidiFile("duo.mid", charset="utf-8"))) == ["+Zoë violin", "cello"]
    assert {row["source"] for row in rows_of("duo.csv")} == {"'+Zoë violin", "cello"}


@pytest.mark.parametrize("frames", [1, RATE])
def test_silence_gives_empty_tracks_and_a_warning(cli, frames):
    write_audio("quiet.wav", np.zeros((frames, 2), np.float32), RATE)
    assert "No notes" in cli("notes", "quiet.wav", *DUO).succeeded().err
    assert tracks_of(mido.MidiFile("quiet.mid")) == {"violin": [], "cello": []}


def test_a_batch_goes_past_a_bad_file_and_resumes(cli):
    write_audio("in/a.wav", played(TUNE[:1], 1), RATE)
    write_audio("in/deep/b.wav", played(LOW_LINE[:1], 1.5), RATE)
    Path("in/bad.wav").write_text("no audio")
    assert "1 of 3 inputs failed" in cli("notes", "in", "-o", "out", *DUO).err
    assert sorted(path.as_posix() for path in Path("out").rglob("*.*")) == ["out/a.mid", "out/deep/b.mid"]
    Path("in/bad.wav").unlink()
    assert cli("notes", "in", "-o", "out", *DUO, "--skip-existing").succeeded().err.count("Skipped") == 2
    cli("notes", "in/deep/b.wav", "-o", "out/a.mid", "--skip-existing").refused("another input")
    cli("notes", "in/a.wav", "-o", "named", "--name", "{input} notes.csv", *DUO).succeeded()
    assert len(rows_of("named/a notes.csv")) == 1


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("-o kept.mid", "--force"),
        ("-o song.wav --force", ".mid or .csv"),
        ("-o a.mid --format csv", "--format"),
        ("--format flac", "mid or csv"),
        ("-o a.mid --name {input}", "folder"),
        ("--preset tygel", "cannot stream"),
        ("--sources violin,cello --only flute", "flute"),
        ("-o kept.mid --force --automation kept.mid", "never overwritten"),
    ],
)
def test_refusals_write_nothing(cli, song, words, said):
    mido.MidiFile(tracks=[mido.MidiTrack([mido.Message("control_change", control=20)])]).save("kept.mid")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    cli("notes", "song.wav", *words.split()).refused(said)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_rest_too_long_for_one_delta_time():
    file, late = io.BytesIO(), 150_000.0
    write_midi(file, [Track("late", 0, 0, np.array([(late, late + 1, 60, 64, 0)], NOTE))], late + 1, None, 120)
    song = mido.MidiFile(file=io.BytesIO(file.getvalue()))
    assert max(each.time for track in song.tracks for each in track) < 1 << 28
    assert_is_the_score(tracks_of(song)["late"], [(late, 60)], within=1e-3)
