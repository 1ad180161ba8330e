import numpy as np
import pytest
from scipy.signal import fftconvolve

import rtsep
from rtsep.engine.dsp.bands import hertz
from rtsep.engine.sources.learning import lessons
from rtsep.engine.sources.templates import find_templates
from tests.tones import buzz

RATE = 16000


def played(*chords):
    """A second of each chord of MIDI notes."""
    time = np.arange(RATE) / RATE

    def tone(note):
        return sum(np.sin(2 * np.pi * k * hertz(note) * time + k * k) / k for k in range(1, 8))

    return 0.1 * np.concatenate([sum(map(tone, np.atleast_1d(chord))) * np.exp(-time) for chord in chords])


def learned(clips):
    return next(iter(rtsep.learn({"it": clips}, RATE)))


TUNE = played(57, 60, 64, 62, 69)


def test_a_tune_is_melodic_and_its_notes_and_range_are_found():
    source = learned(TUNE)
    assert source.kind == "melodic"
    assert set(np.rint(source.notes)) >= {57, 60, 62, 64, 69}
    assert (source.low_note, source.high_note) == pytest.approx((53, 73), abs=0.5)


def test_chords_drums_and_noise_are_told_apart(piece):
    assert learned(played(*[(48 + step, 64 + step, 67 + step) for step in range(5)])).kind == "chordal"
    assert learned(np.random.default_rng(0).normal(0, 0.1, 5 * RATE)).kind == "percussive"
    drums = next(iter(rtsep.learn({"drums": piece.parts["drums"]}, piece.sample_rate)))
    assert (drums.kind, drums.max_shift) == ("percussive", 0)


def test_several_clips_are_all_heard_whatever_their_levels():
    source = learned([played(50, 52, 55), 0.01 * played(70, 74, 77)])
    assert set(np.rint(source.notes)) >= {50, 52, 55, 70, 74, 77}


def test_learning_repeats():
    np.testing.assert_array_equal(learned(TUNE).templates, learned(TUNE).templates)


@pytest.mark.parametrize(
    ("clips", "words"),
    [(np.clip(TUNE, -0.03, 0.03), "is clipped"), (TUNE[: 2 * RATE], "is short"), ([TUNE, 0 * TUNE], "was left out")],
    ids=["clipped", "short", "one silent"],
)
def test_a_poor_clip_gets_advice(clips, words):
    with pytest.warns(rtsep.RtsepWarning, match=words):
        learned(clips)


@pytest.mark.parametrize(
    ("clips", "words"),
    [(0 * TUNE, "silent"), (0 * TUNE + 0.5, "silent"), (np.nan * TUNE, "silent"), ([], "silent"), (TUNE[:99], "short")],
    ids=["zeros", "dc", "nan", "empty", "short"],
)
def test_a_useless_clip_is_refused(clips, words):
    with pytest.raises(rtsep.RtsepError, match=words):
        learned(clips)


@pytest.mark.parametrize("names", [[], [""], ["a,b"], ["a\nb"], [3], ["Voice", "voice"]], ids=str)
def test_names_that_cannot_be_told_apart_or_typed_are_refused(names):
    with pytest.raises(rtsep.RtsepError, match="name"):
        rtsep.learn(dict.fromkeys(names, TUNE), RATE)


def test_templates_explain_columns_that_are_made_of_few():
    rng = np.random.default_rng(1)
    columns = np.tensordot(rng.random((200, 4)) ** 4, rng.random((4, 3, 32)) ** 4, 1).astype(np.float32)
    W, H = find_templates(columns, 16, iterations=200)
    assert np.linalg.norm(np.tensordot(H, W, 1) * columns.mean() - columns) < 0.02 * np.linalg.norm(columns)


def with_rests(music, seconds, level):
    """Followed by rests, in a room whose noise is `level` against the music."""
    clip = np.pad(music, (0, seconds * RATE))
    return clip + np.random.default_rng(0).normal(0, level * music.std(), len(clip))


@pytest.mark.parametrize("name", ["oboe", "anna"])
def test_the_noise_between_the_notes_is_neither_counted_nor_learned(name):
    with pytest.warns(rtsep.RtsepWarning, match=rf"{name} is short: 1\.\d s of playing, and 1\d s of noise"):
        (lesson,) = lessons({name: with_rests(played(69), 11, 0.1)}, RATE, None)
    assert str(lesson).endswith("covering A4")
    assert np.mean(np.rint(lesson.source.notes) == 69) > 0.9


def test_noise_is_refused_as_an_instrument_and_learned_as_itself():
    noise = np.random.default_rng(0).normal(0, 0.1, 5 * RATE)
    with pytest.raises(rtsep.RtsepError, match="s of noise"):
        rtsep.learn({"oboe": noise}, RATE)
    assert lessons({"hiss": noise}, RATE, None)[0].seconds > 4.9


@pytest.mark.parametrize("hertz", [50, 60])
def test_mains_hum_is_refused_as_a_player_and_learned_as_noise(hertz):
    hum = 0.003 * buzz(hertz, (1, 2, 3, 5), 5, RATE)
    for name in ("bass", "drums", "Humphrey"):
        with pytest.raises(rtsep.RtsepError, match="is mains hum"):
            rtsep.learn({name: hum}, RATE)
    assert [lesson.seconds > 4.5 for lesson in lessons({"noise": hum, "amp_hum": hum}, RATE, None)] == [True, True]


@pytest.mark.filterwarnings("ignore:The clip of oboe is short")
def test_loud_hum_between_the_notes_is_not_counted_as_playing():
    clip = np.pad(TUNE, (0, 7 * RATE)) + 0.04 * buzz(50, (1, 2, 3, 5), 12, RATE)
    assert 3 < lessons({"oboe": clip}, RATE, None)[0].seconds < 5.5


def test_one_long_note_is_playing():
    assert lessons({"oboe": np.tile(played(69) * np.exp(np.arange(RATE) / RATE), 5)}, RATE, None)[0].seconds > 4.8


def test_a_hall_is_told_from_a_studio():
    time = np.arange(2 * RATE) / RATE
    hall = np.random.default_rng(0).standard_normal(len(time)) * 1e-3 ** (time / 2.5)
    tune = np.concatenate([played(note)[: RATE // 2] for note in (57, 60, 64, 62, 69, 65, 59, 67, 62, 57)])
    assert learned(tune).reverberance < 0.1
    assert learned(fftconvolve(tune, hall)[: len(tune)]).reverberance > 0.7
