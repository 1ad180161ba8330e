"""Saved lessons: a sample of each format's present version, and what damage does."""

import importlib

import numpy as np
import pytest

from tests.hosts.plugin.building import needs
from tests.hosts.plugin.guest import RATE, duet, guest_db, solo, sounds, teach
from tests.hosts.plugin.juce_host import Vst3
from tests.hosts.plugin.lilv_host import Lv2
from tests.hosts.plugin.saved_lessons import RECORD, SAMPLES, lessons, open_sample, saved_by, sealed, with_word

pytestmark = needs("cc", "lv2apply", "minihost")


def test_the_samples_play_their_lesson(with_spare, load, tmp_path):
    with load(with_spare) as plugin:
        open_sample(plugin, tmp_path)
        assert guest_db(plugin.process(duet())) > 15
        assert (plugin.get("spare1_status"), plugin.get("bass_gain")) == ("learned", -3)


@pytest.mark.parametrize("start", ["restart", "offline", "offline and restored"])
def test_every_render_of_a_session_is_the_same_whatever_played_before(with_spare, load, tmp_path, start):
    def render():
        if start == "restart":
            plugin.restart()
        elif start == "offline":
            plugin.go_offline(True)
        else:
            plugin.restore(saved)
        output = plugin.process(duet()[:RATE])
        plugin.go_offline(start == "offline and restored")
        plugin.process(solo()[: RATE // 3])
        return output

    with load(with_spare) as plugin:
        plugin.go_offline(start == "offline and restored")
        open_sample(plugin, tmp_path)
        plugin.set(bass_instrument="cello")
        saved = plugin.save()
        first, second, third = render(), render(), render()
    assert np.abs(first[:, -1]).max() > 0.01
    np.testing.assert_array_equal(second, first)
    np.testing.assert_array_equal(third, first)


def test_a_build_without_that_strip_opens_the_rest_and_says_so(default, load, tmp_path, capfd):
    with load(default) as plugin:
        open_sample(plugin, tmp_path)
        plugin.process(duet()[:512])
        assert [plugin.get(f"{name}_status") for name in ("bass", "drums", "low", "high")] == ["idle"] * 4
        assert plugin.get("bass_gain") == -3
        assert saved_by(plugin) == lessons()
    assert "a strip that this build lacks" in capfd.readouterr().err


def test_damaged_lessons_are_refused_with_a_line_and_what_was_taught_stays(with_spare, load, tmp_path, capfd):
    whole = lessons()
    damaged = [
        whole[:3],
        whole[:-1],
        sealed(whole[:-4]),
        sealed(whole + bytes(4)),
        whole[:999] + bytes([whole[999] ^ 1]) + whole[1000:],
        *(with_word(whole, place, "<I", value) for place in (4, 8, 12) for value in (2, 2**32 - 1)),
    ]
    with load(with_spare) as plugin:
        open_sample(plugin, tmp_path)
        for content in damaged:
            capfd.readouterr()
            open_sample(plugin, tmp_path, content)
            assert capfd.readouterr().err.count("the saved lessons are damaged") == 1
            plugin.process(duet()[:512])
            assert plugin.get("spare1_status") == "learned"


@pytest.mark.parametrize(
    "damage",
    [
        lambda whole: whole[:-1],
        lambda whole: with_word(whole, 4, "<I", 9),
        lambda whole: with_word(whole, RECORD, "<f", 0),
        lambda whole: with_word(whole, RECORD + 4000, "<f", np.nan),
    ],
    ids=["cut short", "later version", "no version", "wild value"],
)
def test_a_lesson_that_fails_its_check_is_shown_and_saved_again(with_spare, load, tmp_path, damage):
    content = damage(lessons())
    with load(with_spare) as plugin:
        open_sample(plugin, tmp_path, content)
        assert saved_by(plugin) == content
        plugin.process(duet()[:512])
        assert (plugin.get("spare1_status"), plugin.get("bass_gain")) == ("damaged", -3)
        assert saved_by(plugin) == content
        plugin.set(bass_learn=1)
        plugin.process(duet())
        taught = saved_by(plugin)
    with load(with_spare) as plugin:
        open_sample(plugin, tmp_path, taught)
        plugin.process(duet()[:512])
        assert plugin.get("bass_status") == "learned"
        assert content[RECORD - 4 :] in saved_by(plugin)


def test_the_sample_of_version_2_plays_its_lesson_and_keeps_its_unread_bytes(with_spare, load, tmp_path):
    content = (SAMPLES / "lessons-2.bin").read_bytes()
    with load(with_spare) as plugin:
        open_sample(plugin, tmp_path, content)
        assert sounds(plugin)
        assert saved_by(plugin) == content


def test_no_value_in_a_lesson_can_spoil_the_sound(with_spare, tmp_path):
    whole, random, statuses = lessons(), np.random.default_rng(0), set()
    places = [*range(20), *random.integers(20, (len(whole) - RECORD) // 4, 10)]
    with Lv2(with_spare.lv2, RATE) as plugin:
        for place in places:
            for value in random.choice([np.nan, np.inf, -1, 0, 0.5, 3, 127, 1e30], 2, replace=False):
                open_sample(plugin, tmp_path, with_word(whole, RECORD + 4 * place, "<f", value))
                assert np.abs(plugin.process(duet()[: RATE // 4])).max() < 2
                statuses.add(plugin.get("spare1_status"))
    assert statuses == {"damaged", "learned"}


def test_a_session_from_before_lessons_leaves_every_strip_untaught(with_spare, load, tmp_path):
    with load(with_spare) as plugin:
        teach(plugin)
        if isinstance(plugin, Vst3):
            importlib.import_module("minihost").load_vstpreset(SAMPLES / "session-0.2.0.vstpreset", plugin.plugin)
        else:
            plugin.restore((SAMPLES / "session-0.2.0.ttl").read_bytes())
        assert not sounds(plugin)
        assert plugin.get("spare1_status") == "idle"
