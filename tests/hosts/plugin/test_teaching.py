"""Choosing instruments and teaching strips, in other projects' hosts, and what their sessions keep of it."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import numpy as np
import pytest

from tests.hosts.plugin.building import Library, assert_same, needs
from tests.hosts.plugin.guest import RATE, SETTINGS, duet, guest_db, solo, sounds, teach
from tests.hosts.plugin.juce_host import Vst3
from tests.hosts.plugin.lilv_host import Lv2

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
    command = [sys.executable, "-m", "tests.hosts.plugin.reopen", bundle, "44100", *files]
    subprocess.run(command, cwd=Path(__file__).parents[3], check=True)
    assert guest_db(np.load(tmp_path / "out.npy"), 44100) > taught_db - 1


def test_it_learns_what_the_library_does_and_shows_how_far_it_is(with_spare, load):
    library = Library(RATE, 3, settings=SETTINGS)
    with load(with_spare) as plugin:
        plugin.show_meters()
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
        sizes = []
        for status in ("learned", "undone", "learned"):  # the first press dismisses the silent take
            for pressed in (0, 1):
                plugin.set(spare1_undo=pressed)
                is_heard = sounds(plugin)
            assert (plugin.get("spare1_status"), is_heard) == (status, status == "learned")
            sizes.append(len(plugin.save()))
        assert sizes[1] < len(taught) / 10 < min(sizes[0], sizes[2])


@pytest.mark.parametrize("is_ended", [False, True])
def test_a_save_holds_an_unfinished_take_and_does_not_disturb_it(with_spare, load, is_ended):
    outputs = []
    for saves in (False, True):
        with load(with_spare) as plugin:
            plugin.set(spare1_learn=1)
            plugin.process(solo()[: 4 * RATE])
            plugin.set(spare1_learn=int(not is_ended))
            plugin.process(solo()[4 * RATE :][:512])
            saved = plugin.save() if saves else None
            plugin.process(solo()[4 * RATE + 512 :])
            plugin.set(spare1_learn=0)
            plugin.set(freeze=1)
            outputs.append(plugin.process(duet()))
    assert guest_db(outputs[1]) == pytest.approx(guest_db(outputs[0]), abs=1 if is_ended else 1e-6)
    with load(with_spare) as plugin:
        plugin.restore(saved)
        assert guest_db(plugin.process(duet())) > 10


def test_a_restart_neither_ends_a_take_nor_loses_one_that_has_just_ended(with_spare, load):
    with load(with_spare) as plugin:
        plugin.show_meters()
        plugin.set(spare1_learn=1)
        for half in np.array_split(solo(), 2):
            plugin.restart()
            plugin.process(half)
        assert plugin.get("heard") > len(half) / RATE
        plugin.set(spare1_learn=0)
        plugin.process(duet()[:512])
        plugin.restart()
        assert guest_db(plugin.process(duet())) > 15 and plugin.is_dirty


def test_a_take_is_learned_while_another_thread_keeps_saving(with_spare):
    with Lv2(with_spare.lv2, RATE) as plugin, ThreadPoolExecutor(1) as audio_thread:
        plugin.set(spare1_learn=1)
        playing = audio_thread.submit(plugin.process, np.tile(solo(), 3))
        while not wait([playing], 0.05).done:
            plugin.save()
        assert np.isfinite(playing.result()).all()
        teach(plugin)
        assert guest_db(plugin.process(duet())) > 10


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
        host.set(spare1_learn=1)
        host.process(solo())  # and the take is not yet finished
        host.set(spare1_learn=0)
        for rate in rates:
            host.plugin.sample_rate = rate
            output = host.process(duet(rate))
        assert guest_db(output, rate) > 15
