"""Choosing instruments and teaching strips, in other projects' hosts, and what their sessions keep of it."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.plugin.building import Library, assert_same, needs
from tests.plugin.guest import RATE, SETTINGS, duet, guest_db, solo, sounds, teach
from tests.plugin.juce_host import Vst3

pytestmark = needs("cc", "lv2apply", "minihost")


def test_a_strip_plays_the_instrument_chosen_from_its_list_as_in_the_library(with_spare, load):
    library = Library(RATE, 3, settings=SETTINGS)
    moves = [("spare1", "flute"), ("bass", "cello"), ("drums", "off"), ("bass", "own")]
    with load(with_spare) as plugin:
        assert plugin.get("spare1_instrument") == "off"
        for block, (strip, instrument) in zip(np.array_split(duet(), len(moves)), moves, strict=True):
            plugin.set(**{f"{strip}_instrument": instrument})
            library.set(strip, instrument=instrument)
            assert_same(output := plugin.process(block), library.process(block), 2e-6)
    _, _, _, drums, guest = np.abs(output[-RATE // 4 :]).max(axis=0)
    assert drums < 1e-9 and guest > 0.05


def test_a_taught_session_opens_in_a_new_process_and_plays_the_taught_stems(with_spare, load, tmp_path):
    with load(with_spare) as plugin:
        assert not sounds(plugin) and not plugin.is_dirty
        teach(plugin)
        assert plugin.is_dirty
        taught_db = guest_db(plugin.process(duet()))
        (tmp_path / "session").write_bytes(plugin.save())
        bundle = with_spare.vst3 if isinstance(plugin, Vst3) else with_spare.lv2
    assert taught_db > 15

    np.save(tmp_path / "in.npy", duet(44100))
    files = [tmp_path / name for name in ("session", "in.npy", "out.npy")]
    command = [sys.executable, "-m", "tests.plugin.reopen", bundle, "44100", *files]
    subprocess.run(command, cwd=Path(__file__).parents[2], check=True)
    assert guest_db(np.load(tmp_path / "out.npy"), 44100) > taught_db - 1


def test_it_learns_what_the_library_does_and_shows_how_far_it_is(with_spare, load):
    library = Library(RATE, 3, settings=SETTINGS)
    with load(with_spare) as plugin:
        for learn, samples, status in [(1, solo(), "listening"), (0, duet()[:512], "studying"), (0, duet(), "learned")]:
            plugin.set(spare1_learn=learn)
            library.set("spare1", learn=bool(learn))
            output, expected = plugin.process(samples), library.process(samples)
            assert (plugin.get("spare1_status"), plugin.get("bass_status")) == (status, "idle")
            assert 2 < plugin.get("heard") <= len(solo()) / RATE
        assert_same(output, expected, 1e-4)


def test_a_lesson_plays_until_the_list_is_moved_and_own_brings_it_back(with_spare, load):
    with load(with_spare) as plugin:
        teach(plugin)
        assert plugin.get("spare1_instrument") == "off" and sounds(plugin)
        plugin.set(spare1_instrument="own")
        assert sounds(plugin)
        plugin.set(spare1_instrument="off")
        assert not sounds(plugin)
        saved = plugin.save()
    with load(with_spare) as plugin:
        plugin.restore(saved)
        assert not sounds(plugin) and plugin.get("spare1_status") == "learned"
        plugin.set(spare1_instrument="own")
        assert sounds(plugin)


def test_undo_acts_once_for_each_press_and_a_silent_take_changes_nothing(with_spare, load):
    with load(with_spare) as plugin:
        plugin.set(spare1_undo=1)
        teach(plugin)
        taught = plugin.save()
        teach(plugin, 0 * solo(), "silent")
        assert plugin.save() == taught
        for pressed in (0, 1):
            plugin.set(spare1_undo=pressed)
            assert sounds(plugin) != pressed
        assert plugin.get("spare1_status") == "undone" and len(plugin.save()) < len(taught) / 10


def test_the_last_strip_to_be_switched_on_listens_and_a_saved_switch_starts_no_take(with_spare, load):
    with load(with_spare) as plugin:
        for strip in ("spare1", "bass"):
            plugin.set(**{f"{strip}_learn": 1})
            plugin.process(solo()[:4096])
        plugin.process(solo()[:4096])
        assert (plugin.get("bass_status"), plugin.get("spare1_status")) == ("listening", "short")
        saved = plugin.save()
    with load(with_spare) as plugin:
        plugin.restore(saved)
        for learn, status in [(None, "idle"), (0, "idle"), (1, "listening")]:
            plugin.set(**{} if learn is None else {"bass_learn": learn})
            plugin.process(solo()[:4096])
            assert plugin.get("bass_status") == status


@pytest.mark.parametrize("rates", [[96000], [32000, 44100]], ids=str)
def test_a_running_plugin_keeps_its_lesson_at_another_rate(with_spare, rates):
    with Vst3(with_spare.vst3, RATE) as host:
        teach(host)
        for rate in rates:
            host.plugin.sample_rate = rate
            output = host.process(duet(rate))
        assert guest_db(output, rate) > 15
