import tracemalloc
from dataclasses import replace
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile

import rtsep
from rtsep.engine.sources.factory import instrument
from rtsep.io.audio.writing import write_audio
from rtsep.io.preset_files import built_in_presets

RATE = 44100
UNWEIGHTED = "--set", "fader_weight=1"
BAND = ("bass", "drums", "vocals", "other")


def stems_in(folder, names=BAND, format="wav"):
    assert {path.name for path in Path(folder).iterdir()} == {f"{name}.{format}" for name in names}
    return np.stack([soundfile.read(Path(folder, f"{name}.{format}"), dtype="float32")[0] for name in names], axis=1)


def automation(*moves):
    """Write moves.mid from (seconds since the last move, controller, value)."""
    messages = [mido.Message("control_change", control=cc, value=value, time=round(s * 960)) for s, cc, value in moves]
    mido.MidiFile(tracks=[mido.MidiTrack(messages)]).save("moves.mid")
    return "--automation", "moves.mid"


def test_the_stems_are_the_separators_with_its_latency_removed(cli, song):
    cli("separate", "song.wav", "-o", "out", "--latency", "high").succeeded()
    separator = rtsep.Separator(RATE, sources=BAND, latency="high")
    expected = np.concatenate([separator.process(song), separator.flush()])[separator.latency :]
    np.testing.assert_array_equal(stems_in("out"), expected)
    np.testing.assert_allclose(expected.sum(axis=1), song, atol=1e-5)
    assert soundfile.info("out/bass.wav").subtype == "FLOAT"


@pytest.mark.parametrize(
    ("rate", "frames", "gains"),
    [(44100, 20000, [1, -1]), (8000, 5, [1, 0.5, 0]), (96000, 1, [1]), (1234, 3000, [1]), (48000, 9000, [0, 0])],
    ids=["out of phase", "shorter than a window", "one frame", "odd rate", "silent"],
)
@pytest.mark.parametrize("run", [[], ["--offline", "--set", "iterations=3"]], ids=["stream", "offline"])
def test_stems_keep_the_rate_length_level_and_channels(cli, song, rate, frames, gains, run):
    samples = song[:frames, None] * np.float32(gains)
    write_audio("in.wav", samples, rate)
    cli("separate", "in.wav", "-o", "out", "--sources", 2, *run).succeeded()
    stems = stems_in("out", ["source_1", "source_2"]).reshape(frames, 2, len(gains))
    assert soundfile.info("out/source_1.wav").samplerate == rate
    np.testing.assert_allclose(stems.sum(axis=1), samples, atol=1e-5)


def test_channels_out_of_phase_separate_as_one_alone_does(cli, song):
    write_audio("wide.wav", np.stack([song, -song], axis=1), RATE)
    cli("separate", "wide.wav", "song.wav", "-o", "out").succeeded()
    mono = stems_in("out/song")
    assert np.linalg.norm(stems_in("out/wide")[:, :, 0] - mono) < 0.01 * np.linalg.norm(mono)


@pytest.mark.parametrize("preset", built_in_presets())
def test_every_built_in_preset_runs(cli, song, preset):
    cli("separate", "song.wav", "--preset", preset, "--set", "iterations=2").succeeded()
    stems = [soundfile.read(path)[0] for path in Path("stems/song").iterdir()]
    assert len(stems) >= 2
    assert all(len(stem) == len(song) and np.isfinite(stem).all() for stem in stems)
    assert np.sum(stems, axis=0).std() > 0.1 * song.std()


@pytest.mark.parametrize(
    ("parts", "words", "advised"),
    [("bass drums low high", "", False), ("low high", "", True), ("low high", "--preset band", False)],
)
def test_with_no_options_it_writes_a_bands_stems_and_says_if_it_heard_no_band(cli, piece, parts, words, advised):
    write_audio("in.wav", sum(piece.parts[name][2 * RATE : 6 * RATE] for name in parts.split()), RATE)
    assert ("try --sources auto" in cli("separate", "in.wav", *words.split()).succeeded().err) == advised
    assert stems_in("stems/in").any()


@pytest.mark.parametrize("words", ["--gain low=-6", "--preset mix.toml", "--preset map.toml"])
def test_a_command_or_a_preset_that_names_low_or_high_gets_them(cli, song, words):
    Path("mix.toml").write_text("[mixer.sources.high]\ngain = -6")
    Path("map.toml").write_text('[midi]\nmap = [{ cc = 9, source = "low", control = "gain" }]')
    cli("separate", "song.wav", "-o", "out", *words.split()).succeeded()
    assert stems_in("out", ["bass", "drums", "low", "high"]).any()


def test_a_whole_file_run_states_its_memory(cli, song):
    assert "MB of memory" in cli("separate", "song.wav", "--offline", "--set", "iterations=2").succeeded().err


def test_auto_says_how_many_sources_it_found(cli, song):
    said = cli("separate", "song.wav", "-o", "out", "--sources", "auto").succeeded().err
    assert f"{len(list(Path('out').iterdir()))} sources" in said


@pytest.mark.parametrize(
    ("only", "groups"),
    [
        ("vocals", {"vocals": [2], "instrumental": [0, 1, 3]}),
        ("speech", {"speech": [2], "music": [0, 1, 3]}),
        ("music", {"speech": [2], "music": [0, 1, 3]}),
        ("accompaniment", {"accompaniment": [0, 1, 3], "vocals": [2]}),
        ("drums", {"drums": [1], "no_drums": [0, 2, 3]}),
        ("vocals,1", {"vocals": [2], "bass": [0], "no_vocals_bass": [1, 3]}),
    ],
)
def test_only_writes_a_bands_stem_and_the_sum_of_the_others(cli, song, only, groups):
    cli("separate", "song.wav", "-o", "all").succeeded()
    cli("separate", "song.wav", "-o", "out", "--only", only).succeeded()
    expected = np.stack([stems_in("all")[:, group].sum(axis=1) for group in groups.values()], axis=1)
    np.testing.assert_allclose(stems_in("out", groups), expected, atol=1e-6)


@pytest.mark.parametrize("sources", ["vocals,instrumental", "accompaniment", "violin,accompaniment"])
def test_the_accompaniment_can_be_named_as_a_source(cli, song, sources):
    cli("separate", "song.wav", "-o", "out", "--sources", sources).succeeded()
    names = sources.split(",") if "," in sources else ["vocals", sources]
    np.testing.assert_allclose(stems_in("out", names).sum(axis=1), song, atol=1e-5)


@pytest.mark.parametrize(
    ("words", "warned"),
    [("", True), ("--sources bass,drums", True), ("--set factorization=nmf", False), ("--preset tygel", False)],
)
def test_offline_says_what_it_is_for_unless_a_method_is_chosen(cli, song, words, warned):
    said = cli("separate", "song.wav", "--offline", "--set", "iterations=1", *words.split()).succeeded().err
    assert ("separates far worse" in said) == warned


def test_mp3_stems_add_up_to_the_input(cli, song):
    cli("separate", "song.wav", "-o", "out", "--format", "mp3", "--bitrate", "320k").succeeded()
    assert (stems_in("out", format="mp3").sum(axis=1) - song).std() < 0.05 * song.std()


def test_dithered_stems_are_silent_where_the_input_is(cli, song):
    write_audio("paused.wav", np.pad(song, 22050), 44100)
    cli("separate", "paused.wav", "-o", "out", "--depth", 16).succeeded()
    stems = stems_in("out")
    assert stems[22050:-22050].any()
    assert not stems[:11025].any() and not stems[-11025:].any()


def test_format_and_depth(cli, song):
    cli("separate", "song.wav", "-o", "out", "--format", "flac", "--depth", 16).succeeded()
    assert soundfile.info("out/vocals.flac").subtype == "PCM_16"
    np.testing.assert_allclose(stems_in("out", format="flac").sum(axis=1), song, atol=4 * 1.5 * 2**-15)


def test_with_no_fader_weight_gains_and_mutes_touch_only_their_source(cli, song):
    cli("separate", "song.wav", "-o", "plain").succeeded()
    cli("separate", "song.wav", "-o", "out", "--gain", "vocals=-20", "--mute", "drums", *UNWEIGHTED).succeeded()
    np.testing.assert_allclose(stems_in("out"), stems_in("plain") * [1, 0, 0.1, 1], atol=1e-7)


def test_automation_moves_a_fader_at_its_time_in_the_file(cli, song):
    cli("separate", "song.wav", "-o", "plain").succeeded()
    cli("separate", "song.wav", "-o", "out", *UNWEIGHTED, *automation((0, 20, 0), (0.5, 20, 100))).succeeded()
    plain, moved, half, ramp = stems_in("plain"), stems_in("out"), RATE // 2, RATE // 50
    assert not moved[:half, 0].any()
    assert moved[half + 1, 0]
    np.testing.assert_allclose(moved[half + ramp :], plain[half + ramp :], atol=1e-7)
    np.testing.assert_array_equal(moved[:, 1:], plain[:, 1:])


def test_save_model_stores_self_taught_templates_unless_automation_freezes_them(cli, piece):
    write_audio("long.wav", piece.mixture[: 5 * RATE], RATE)
    Path("freeze.toml").write_text('[midi]\nmap = [{ cc = 9, control = "freeze" }]')
    freeze = "--preset", "freeze.toml", *automation((0, 9, 127))
    cli("separate", "long.wav", "-o", "a", "--save-model", "adapted.npz").succeeded()
    cli("separate", "long.wav", "-o", "b", "--save-model", "frozen.npz", *freeze).succeeded()
    models = (
        rtsep.Separator(RATE, sources=BAND).model(),
        rtsep.Model.load("adapted.npz"),
        rtsep.Model.load("frozen.npz"),
    )
    start, taught, frozen = (list(model)[3] for model in models)
    assert models[1].names == BAND
    assert taught.learned
    np.testing.assert_allclose(frozen.templates, start.templates, rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize("command", ["separate", "remix"])
def test_memory_does_not_grow_with_the_length(cli, piece, command):
    peaks = []
    for seconds in (1, 65, 90):  # the first run loads the kernels, and a first pass holds a minute
        write_audio("in.wav", np.zeros(seconds * 8000, np.float32), 8000)
        tracemalloc.start()
        cli(command, "in.wav", "--force").succeeded()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 25 * 8000 * 4 / 2  # half of what keeping the extra input would take


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--sources bass,drumz", "Did you mean 'drums'"),
        ("--sources ../bass,drums", "../bass"),
        ("--sources 1", "from 2 to 8"),
        ("--sources 9", "8"),
        ("--model none.npz", "none.npz"),
        ("--model song.wav", "not an rtsep model"),
        ("--set mask", "KEY=VALUE"),
        ("--phase misi", "--offline"),
        ("--mute drum", "Did you mean 'drums'"),
        ("--gain bass=loud", "12 dB"),
        ("--format wma", "wav, flac, ogg, mp3"),
        ("--format mkv", "Stems cannot be videos"),
        ("--format mp3 --bitrate 100", "64, 80, 96"),
        ("--format mp3 --bitrate loud", "kbit/s"),
        ("--bitrate 192", "no bit rate"),
        ("--only vocal", "Did you mean 'vocals'"),
        ("--only drums,instrumental", "drums twice"),
        ("--only instrumental --sources bass,drums", "all but the vocals"),
        ("--only vocals --sources bass,drums", "no source 'vocals'"),
        ("--channel right", "no channel 2"),
        ("--channel middle", "left, right"),
        ("--track 2", "no audio track 2"),
        ("--name {input}", "{source}"),
        ("--name {titel}-{source}", "Did you mean 'title'"),
        ("--name {source.__class__}", "no field"),
        ("--name {source:>999}", "braces"),
        ("--name {source", "braces"),
        ("--name ../{source}", "inside the output folder"),
        ("--name /tmp/{source}", "inside the output folder"),
        ("--name {source}.flac --format ogg", "--name ends in .flac"),
        ("--name {source} -o -", "Give a folder"),
        ("--format flac --depth float", "24 or 16"),
        ("--automation song.wav", "MIDI"),
        ("--offline --save-model m.npz", "--save-model"),
        ("--save-model out/bass.wav", "not audio"),
        ("-o song.wav", "not a folder"),
        ("-o " + "x" * 300, "too long"),
    ],
    ids=lambda value: value[:30],
)
def test_a_mistake_gets_one_line_and_writes_nothing(cli, song, words, cause):
    output = [] if "-o" in words.split() else ["-o", "out"]
    cli("separate", "song.wav", *output, *words.split()).refused(cause)
    assert [path.name for path in Path().iterdir()] == ["song.wav"]


def test_an_output_is_replaced_only_with_force_and_an_input_never(cli, song):
    Path("out").mkdir()
    Path("out/other.wav").write_text("mine")
    cli("separate", "song.wav", "-o", "out").refused("other.wav exists", "--force")
    assert [path.read_text() for path in Path("out").iterdir()] == ["mine"]

    cli("separate", "song.wav", "-o", "out", "--force").succeeded()
    before = stems_in("out")
    cli("separate", "out/../out/vocals.wav", "-o", "out", "--force").refused("is an input")
    np.testing.assert_array_equal(stems_in("out"), before)


def test_a_players_name_is_made_safe_for_its_stem(cli, song):
    names = {"bass": "Ben Jr.", "flute": "../Gtr 1/2"}
    rtsep.Model([replace(instrument(kind), name=name) for kind, name in names.items()]).save("duo.npz")
    cli("separate", "song.wav", "--model", "duo.npz", "-o", "out").succeeded()
    assert sorted(path.name for path in Path("out").iterdir()) == ["Ben Jr.wav", "_Gtr 1_2.wav"]
