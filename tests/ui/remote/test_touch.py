"""The page under a thumb, on small phones: a slip must never make the sound jump, or destroy anything."""

import numpy as np
import pytest
from selenium.webdriver import Keys

from tests.hosts.live.rig import wait_until
from tools.browser import SCREENS

EIGHT = {"spare": 4, "route": "quad"}  # whose strips have the most controls
TRAVELS = "return [...document.querySelectorAll('.travel')].map((each) => each.clientHeight)"


@pytest.mark.parametrize("served", [EIGHT], indirect=True)
def test_a_fader_always_has_room_and_a_small_drag_is_a_small_move(served, browser):
    browser.open(served.address)
    fader = browser.labelled("bass gain")
    for is_folded in (True, False):
        for screen in SCREENS:
            browser.resize(screen)
            assert min(browser.run(TRAVELS)) >= 130, screen
        browser.resize("phone-short")
        if is_folded:
            browser.tap(browser.find("#unfold"))
            browser.find(".unfolded")

    served.controls.set("bass", gain=-27)
    wait_until(lambda: fader.get_attribute("aria-valuenow") == "-27")
    x, y = browser.point(fader)
    browser.drag(((x, y), (x, y + 4)))
    assert fader.get_attribute("aria-valuenow") == "-27"
    browser.drag(((x, y), (x, y - 20)))
    assert -27 < wait_until(lambda: (gain := served.controls.values("bass")["gain"]) != -27 and gain) < -23


def test_a_second_finger_mutes_once_while_a_fader_is_ridden(served, browser):
    browser.open(served.address, "phone-small")
    (x, y), (across, down) = (browser.point(browser.labelled(name)) for name in ("bass gain", "drums mute"))
    browser.touch("Start", {0: (x, y)})
    for is_muted, height in ((True, y + 30), (False, y + 60)):
        browser.touch("Move", {0: (x, height)})
        browser.touch("Start", {0: (x, height), 1: (across, down)})
        browser.touch("Move", {0: (x, height + 10), 1: (across + 3, down)})
        browser.touch("End", {1: (across + 3, down)})
        wait_until(lambda: served.controls.values("drums")["mute"] == is_muted)  # noqa: B023
    browser.touch("Move", {0: (x, y + 90)})
    browser.touch("End", {})
    wait_until(lambda: served.controls.values("bass")["gain"] < -12)
    assert not served.controls.values("drums")["mute"]


@pytest.mark.parametrize("served", [EIGHT], indirect=True)
def test_a_sideways_swipe_scrolls_the_strips_and_moves_nothing(served, browser):
    browser.open(served.address, "phone-small")
    before, row = served.controls.to_setup(), browser.find("#strips")

    def swipe(label):
        browser.run("arguments[0].scrollLeft = 0", row)
        x, y = browser.point(browser.labelled(label), 0.9)
        browser.drag(((x, y), (x - 60, y + 25)))
        wait_until(lambda: row.get_property("scrollLeft") > 30)

    swipe("low gain")
    browser.tap(browser.find("#unfold"))
    wait_until(browser.labelled("bass pan").is_displayed)
    swipe("bass pan")
    swipe("bass mute")
    assert "drag it up or down" in browser.find("#log").get_attribute("textContent")
    browser.run("arguments[0].scrollTo(0, 0)", row)
    x, y = browser.point(browser.labelled("bass spread"))
    browser.drag(((x, y), (x + 5, y - 58)))
    wait_until(lambda: served.controls.values("bass")["spread"])
    served.controls.set("bass", spread=None)
    assert served.controls.to_setup() == before


def test_a_double_tap_is_one_press_and_a_lost_mix_comes_back(served, browser):
    mixes, names = served.session.learner.surface.mixes, [f"Second set, last song 👩‍🎤 take {n}" for n in (1, 2)]
    browser.open(served.address, "phone-small")
    browser.show_panel("mixes")
    for number, name in enumerate(names, 1):
        served.controls.set("bass", gain=-number)
        browser.run("arguments[0].value = arguments[1]", field := browser.labelled("A name for this mix"), name)
        browser.tap(browser.find("#mixes form button"), times=2)
        wait_until(lambda: not field.get_property("value"))
    recall = browser.labelled(f"Recall {names[1]}")
    assert recall.get_property("scrollWidth") == recall.get_property("clientWidth")
    assert recall.get_attribute("aria-current") == "true"
    served.controls.set("bass", gain=-9)
    wait_until(lambda: recall.get_attribute("aria-current") == "false")
    stored = dict(mixes.stored)
    assert (list(stored), mixes.names) == ([1, 2], dict(enumerate(names, 1)))

    for verb in ("Delete", "Replace"):
        browser.tap(browser.labelled(f"{verb} {names[0]}"), times=2, between=lambda: mixes.discarded)
        back = browser.labelled(f"Bring back {names[0]}")
        assert (len(mixes.discarded), mixes.stored[2]) == (1, stored[2])
        browser.tap(back)
        wait_until(lambda: mixes.stored == stored and mixes.names[1] == names[0])

    browser.show_panel("soundcheck")
    served.controls.set("low", learn=True)
    browser.tap(browser.find("#listen.listening"), times=2, between=lambda: not served.controls.values("low")["learn"])
    browser.show_panel("desk")
    browser.tap(browser.labelled("bass mute"))
    wait_until(lambda: served.controls.values("bass")["mute"])
    assert not served.controls.values("low")["learn"]


def test_a_name_goes_to_the_player_who_is_shown(served, browser):
    browser.open(served.address, "phone-small")
    browser.show_panel("soundcheck")
    field = browser.find("#player-name")
    field.send_keys(Keys.CONTROL, "a", Keys.NULL, "Ben")
    served.controls.set("high", learn=True)
    browser.find("#players .listening")
    assert browser.find('#players [aria-pressed="true"]').text == "bass"
    field.send_keys(" Jr.", Keys.ENTER)
    wait_until(lambda: served.controls.sources == ("Ben Jr.", "drums", "low", "high"))
    served.controls.set("low", learn=True)
    wait_until(lambda: field.get_property("value") == "low")
    field.send_keys(Keys.CONTROL, "a", Keys.NULL, "Gtr 1/2", Keys.ENTER)
    wait_until(lambda: served.controls.sources == ("Ben Jr.", "drums", "Gtr 1/2", "high"))


@pytest.mark.parametrize("served", [{"seconds": 240}], indirect=True)
def test_the_nearer_end_of_a_short_loop_in_a_long_song_moves(served, browser):
    transport = served.session.transport
    wait_until(lambda: transport.decoded == 1)
    transport.set_loop((62, 70))
    browser.open(served.address, "phone-small")
    wait_until(lambda: browser.find("#loop-times").text == "1:02.0 – 1:10.0")
    start, zoom = browser.labelled("Loop start"), browser.find("#zoom")
    assert browser.find("#looped").rect["width"] > 100
    for is_zoomed, pixels in ((True, 30), (False, -30)):
        wait_until(lambda: zoom.get_attribute("aria-pressed") == str(is_zoomed).lower())  # noqa: B023
        (x, y), before = browser.point(start, 0.4), transport.loop
        browser.drag(((x, y), (x, y)))  # which misses it on the outside, and must not end the loop
        browser.drag(((x, y), (x + pixels, y)))
        wait_until(lambda: transport.loop != before)  # noqa: B023
        assert 1 < np.sign(pixels) * (transport.loop[0] - before[0]) < 2.5
        assert transport.loop[1] == 70
        browser.tap(zoom)
