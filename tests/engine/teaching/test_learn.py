"""The `learn`, `add_takes` and `undo` controls."""

import numpy as np
import pytest

import rtsep
from rtsep.engine.dsp.bands import hertz
from rtsep.evaluation import si_sdr
from tests.tones import buzz


def test_a_guest_who_is_taught_separates_as_one_from_rtsep_learn_does(stage, make_stage):
    assert stage.source(3) is None
    stage.chain.rename(2, "flute")
    heard = stage.teach("flute", stage.part("high"))
    delay = stage.processor.latency
    np.testing.assert_allclose(heard[stage.rate + delay :, 2], stage.part("high")[stage.rate : -delay], atol=1e-5)
    assert not heard[stage.rate :, :2].any()
    assert (stage.report(3).state, stage.processor.get(3)["instrument"]) == ("learned", "own")
    assert set(stage.report(3).notes) <= set(range(64, 90))
    assert stage.processor.model().names == ("bass", "clarinet", "flute")

    model = rtsep.learn({"flute": stage.part("high")}, stage.rate)
    stages = stage, make_stage(sources=["bass", "clarinet", "flute"], model=model, spare=0)
    taught, learned = (si_sdr(each.trio()[2], each.stems(each.trio().sum(axis=0))[2]) for each in stages)
    assert taught > max(learned - 1, 10)


@pytest.mark.parametrize("latency", ["lowest", "low", "normal", "high"])
def test_the_longest_take_is_in_use_within_two_seconds_while_the_next_is_played(make_stage, latency):
    stage = make_stage(latency=latency)
    stage.processor.set(2, add_takes=True)
    stage.teach(2, stage.part("low", 0, 3))
    before = stage.source(2).templates
    stage.processor.set(2, learn=True)
    stage.processor.process(np.tile(stage.part("low", 1, 6), 3)[: int(14.2 * stage.rate)])
    stage.processor.set(3, learn=True)
    stage.processor.process(stage.part("high", 1, 3))
    assert not np.array_equal(stage.source(2).templates, before)
    assert (stage.processor.get(2)["learn"], stage.report(3).state) == (False, "listening")


def test_the_others_keep_what_they_have_adapted(stage):
    stage.processor.process(stage.trio(0, 4)[:2].sum(axis=0))
    stage.processor.set("spare1", learn=True)
    stage.processor.process(stage.part("high", 0, 0.1))
    before = tuple(stage.processor.model())
    stage.teach("spare1", stage.part("high"))
    for old, new, first in zip(before, tuple(stage.processor.model()), map(stage.source, (1, 2)), strict=False):
        np.testing.assert_array_equal(old.templates, new.templates)
        assert abs(new.templates - first.templates).max() > 1e-3


@pytest.mark.parametrize(
    ("take", "words"),
    [
        (lambda flute, noise: 0 * flute, "silent"),
        (lambda flute, noise: 1e-5 * noise, "silent"),
        (lambda flute, noise: 0.1 * noise, "mostly noise"),
        (lambda flute, noise: flute + 3 * flute.std() * noise, "mostly noise"),
        (lambda flute, noise: flute[: len(flute) // 6], "too short"),
        (lambda flute, noise: flute * (np.arange(len(flute)) < len(flute) // 6), "too short"),
        (lambda flute, noise: np.full_like(flute, np.nan), "silent"),
    ],
)
def test_a_bad_take_changes_nothing_and_says_so(stage, take, words):
    flute, before = stage.part("high", 1, 7), stage.source(2)
    with pytest.warns(rtsep.RtsepWarning, match=f"take of clarinet was {words}"):
        stage.teach("clarinet", take(flute, np.random.default_rng(0).normal(size=len(flute))))
    np.testing.assert_array_equal(stage.source(2).templates, before.templates)
    assert (stage.chain.soundcheck.revision, stage.report(2).can_undo) == (0, False)


def test_a_take_replaces_or_adds_and_the_last_is_undone(stage):
    def span():
        return np.percentile(stage.source(3).notes, [10, 90])

    stage.teach(3, stage.part("low"))
    low = span()
    stage.teach(3, stage.part("high"))
    high, templates = span(), stage.source(3).templates
    assert high[0] > low[0] + 5
    stage.processor.set(3, add_takes=True)
    stage.teach(3, stage.part("low"))
    np.testing.assert_allclose(span(), [low[0], high[1]], atol=4)
    added = stage.source(3).templates
    for state, expected in [("undone", templates), ("redone", added), ("undone", templates)]:
        assert (stage.undo(3), stage.processor.get(3)["undo"]) == (state, False)
        np.testing.assert_array_equal(stage.source(3).templates, expected)


@pytest.mark.filterwarnings("ignore:The take of")
@pytest.mark.parametrize(("level", "seconds", "wait"), [(0, 3, 1), (0.1, 1, 1), (0.1, 3, 1), (0.1, 3, 0)])
def test_undo_dismisses_a_refused_take_and_keeps_the_lesson(stage, level, seconds, wait):
    stage.teach(3, stage.part("high", 1, 4), wait=1)
    lesson = stage.source(3).templates
    stage.teach(3, level * np.random.default_rng(0).normal(size=seconds * stage.rate), wait=wait)
    assert stage.undo(3) == "dismissed"
    np.testing.assert_array_equal(stage.source(3).templates, lesson)
    assert (stage.undo(3), stage.source(3)) == ("undone", None)


def test_a_take_that_is_undone_before_it_is_learned_can_be_brought_back(stage):
    stage.teach(3, stage.part("high", 1, 4), wait=0)
    assert (stage.undo(3), stage.source(3)) == ("undone", None)
    assert (stage.undo(3), stage.source(3).learned) == ("redone", True)


@pytest.mark.parametrize(("ends", "flushes"), [(False, True), (True, True), (True, False)])
def test_the_last_take_is_in_the_model_with_no_more_audio(stage, ends, flushes):
    stage.processor.set(3, learn=True)
    stage.processor.process(stage.part("high", 1, 4))
    assert stage.processor.model().names == ("bass", "clarinet")
    stage.processor.set(3, learn=not ends)
    if flushes:
        stage.processor.flush()
    assert tuple(stage.processor.model())[2].learned
    assert (stage.processor.get(3)["learn"], stage.processor.get(3)["instrument"]) == (False, "own")


@pytest.mark.parametrize(
    ("hertz", "harmonics", "decibels", "options"),
    [
        (50, (1, 2, 3, 5), -36, {}),
        (60, (1,), -70, {"latency": "lowest"}),
        (49.85, range(1, 40, 2), -20, {"latency": "low"}),
        (120.1, range(1, 20), -50, {"inputs": 2}),
    ],
)
def test_mains_hum_is_refused(make_stage, hertz, harmonics, decibels, options):
    stage = make_stage(**options)
    hum = 10 ** (decibels / 20) * buzz(hertz, harmonics, 4, stage.rate, drift=5e-4)
    with pytest.warns(rtsep.RtsepWarning, match="or hum, so nothing has changed"):
        stage.teach("clarinet", hum[:, None] * [1, -1] if "inputs" in options else hum, wait=1)
    assert not stage.source(2).learned


@pytest.mark.parametrize("hertz", [49.0, 49.45, 61.74, 98.0, 349.23])
def test_a_quiet_held_note_beside_the_mains_pitch_is_learned(stage, hertz):
    stage.teach(3, 0.003 * buzz(hertz, range(1, 8), 3, stage.rate), wait=1)
    assert stage.report(3).state == "learned"


def test_a_clipped_take_is_learned_with_a_warning(stage):
    flute = stage.part("high", 1, 4)
    with pytest.warns(rtsep.RtsepWarning, match="Learned spare1, but the take is clipped"):
        stage.teach(3, np.clip(flute, -flute.max() / 2, flute.max() / 2), wait=1)
    assert stage.source(3).learned
    stage.teach(3, flute / 4, wait=1)
    assert stage.report(3).state == "learned"


def test_undoing_a_guests_only_take_brings_back_its_instrument(stage):
    stage.processor.set(3, instrument="flute")
    stage.teach(3, stage.part("high"))
    assert (stage.source(3).learned, stage.source(3).families) == (True, ("flute",))
    stage.processor.set(3, undo=True)
    stage.processor.process(np.zeros(stage.rate))
    assert (stage.source(3).learned, stage.processor.get(3)["instrument"]) == (False, "flute")
    assert (stage.undo(3), stage.source(3).learned, stage.processor.get(3)["instrument"]) == ("redone", True, "own")


@pytest.mark.parametrize(
    ("strip", "part", "kind"),
    [("drums", "high", "melodic"), ("bass", "drums", "percussive"), ("bass", "high", "melodic")],
)
def test_a_take_that_plainly_is_not_what_the_strip_is_called_is_judged_by_its_sound(make_stage, strip, part, kind):
    stage = make_stage(sources=[strip, "other"])
    stage.teach(1, stage.part(part))
    assert (stage.source(1).kind, "bass" in stage.source(1).families) == (kind, False)


def test_a_long_take_with_long_rests_keeps_its_playing(make_stage):
    stage = make_stage(settings={"phase": "mixture"})
    stage.teach(3, np.concatenate([np.zeros(20 * stage.rate), stage.part("high"), np.zeros(20 * stage.rate)]))
    assert 6 < stage.report(3).seconds < 9.5


def test_a_stereo_take_gives_the_players_place(make_stage):
    stage = make_stage(inputs=2)
    stage.teach(3, stage.part("high")[:, None] * [1, 0.1])
    assert stage.source(3).spatial_covariance[:, 0].min() > 0.9


def test_a_lesson_outlives_a_reset_and_a_new_rate(stage):
    stage.teach(3, stage.part("high"))
    templates = stage.source(3).templates
    stage.processor.reset()
    stage.chain.change_rate(48000)
    np.testing.assert_array_equal(stage.source(3).templates, templates)


def test_a_report_shows_what_the_strip_knows_now(stage, make_stage):
    def tones(*notes):
        """Their second harmonic is the loudest, and the note detector may hear it as a note too."""
        phase = 2 * np.pi * np.cumsum(np.repeat(hertz(np.array(notes)), stage.rate)) / stage.rate
        return sum(level * np.sin(n * phase) for n, level in enumerate((0.03, 0.15, 0.03, 0.08, 0.01, 0.04), 1))

    for notes in ((48, 52, 55), (57, 59, 62)):
        stage.processor.set(3, learn=True)
        stage.processor.process(tones(*notes))
        assert stage.report(3).notes == notes
        stage.teach(3, tones(notes[-1])[:1])
        assert stage.report(3).notes == notes
    assert stage.report(3).message.endswith("covering A3 to D4.")
    stage.undo(3)
    assert (stage.report(3).is_taught, stage.report(3).seconds, stage.report(3).notes) == (True, 0, (48, 52, 55))

    reopened = make_stage(sources=None, model=stage.processor.model(), spare=0)
    assert [reopened.report(strip).is_taught for strip in (1, 2, 3)] == [False, False, True]
    assert reopened.report(3).message == "spare1 was taught earlier, covering C3 to G3."
    reopened.processor.set(3, instrument="viola")
    reopened.processor.process(np.zeros(1000))
    assert not reopened.report(3).is_taught
