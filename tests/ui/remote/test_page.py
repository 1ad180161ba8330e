"""The page in Chromium, by what it shows and what it does to a session."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
import soundfile
from selenium.webdriver import ActionChains, Keys

from tests.hosts.live.rig import wait_until
from tests.ui.remote.relay import relay
from tools.browser import SCREENS

MARKUP = "<img src=x onerror=a()>"

# What a finger must reach, and cannot: it is off the screen, or under something else.
OUT_OF_REACH = """
return [...document.querySelectorAll("button, select, input, .fader, .bar")].filter((each) => {
  if (!each.offsetParent) return false;
  each.closest("#strips, .panel") && each.scrollIntoView({ block: "nearest", inline: "nearest", behavior: "instant" });
  const { x, y, width, height } = each.getBoundingClientRect();
  return Math.min(width, height) < 20 || !each.contains(document.elementFromPoint(x + width / 2, y + height / 2));
}).map((each) => each.outerHTML.slice(0, 90));
"""
ROLL = """
const pen = new OffscreenCanvas(160, 80).getContext("2d");
pen.imageSmoothingEnabled = false;
pen.drawImage(document.querySelector("#roll canvas"), 0, 0, 160, 80);
return [...pen.getImageData(0, 0, 160, 80).data];
"""


def press(browser, *keys):
    ActionChains(browser.driver).send_keys(*keys).perform()


def test_everything_is_in_reach_and_has_a_name_on_every_screen(served, browser):
    served.session.learner.surface.mixes.store(1)
    browser.open(served.address)
    for screen in SCREENS:
        browser.resize(screen)
        for panel in ("desk" if "phone" in screen else "hearing", "soundcheck", "mixes"):
            browser.driver.execute_script(f"document.querySelector('[aria-controls={panel}]').click()")
            assert not browser.driver.execute_script(OUT_OF_REACH), (screen, panel)
        assert browser.driver.execute_script("return document.body.scrollWidth") == SCREENS[screen].width

    nodes = browser.ask("Accessibility.getFullAXTree")["nodes"]
    roles = {"slider", "button", "combobox", "textbox", "checkbox"}
    named = [(node["role"]["value"], node["name"]["value"]) for node in nodes if node["role"]["value"] in roles]
    assert all(name for _, name in named)
    assert {("slider", "low gain"), ("combobox", "low instrument"), ("button", "low learn")} < set(named)


def test_the_roll_and_the_stage_show_each_source_in_its_colour(served, browser):
    served.controls.set("bass", pan=-0.5)
    browser.open(served.address)
    colours = [plate.value_of_css_property("background-color") for plate in browser.find_all("#strips h2")]
    assert len(set(colours)) == 4
    bass, drums, _, high = (np.array(re.findall(r"\d+", colour)[:3], float) for colour in colours)

    def rows_of(colour):
        """Of the roll's pixels that have this colour, however faint."""
        pixels = np.array(browser.driver.execute_script(ROLL), float).reshape(80, -1, 4)[..., :3]
        lengths = np.linalg.norm(pixels, axis=2)
        return np.nonzero((pixels @ colour > 0.997 * lengths * np.linalg.norm(colour)) & (lengths > 150))[0]

    wait_until(lambda: all(len(rows_of(colour)) > 3 for colour in (bass, drums, high)))
    assert np.median(rows_of(high)) < np.median(rows_of(bass)) < np.median(rows_of(drums))
    assert browser.find("#stage .floor").accessible_name == "left 50"


def test_the_keyboard_reaches_and_works_a_strip(served, browser):
    browser.open(served.address, "laptop")
    press(browser, Keys.TAB * 2, "off", Keys.TAB, Keys.END, Keys.LEFT, Keys.TAB, Keys.HOME, Keys.PAGE_UP)
    press(browser, Keys.TAB * 2, Keys.SPACE, Keys.TAB * 2, Keys.HOME, Keys.UP, Keys.PAGE_UP, "m", "f")
    wait_until(lambda: served.controls.values()["freeze"])
    expected = {"instrument": None, "pan": 0.95, "spread": 0.15, "solo": True, "gain": -54, "mute": True}
    assert expected.items() <= served.controls.values("bass").items()
    assert browser.labelled("bass gain").get_attribute("aria-valuetext") == "−54.0 dB"
    browser.labelled("bass pan").send_keys("0")
    wait_until(lambda: "automatic" in browser.labelled("bass pan").get_attribute("aria-valuetext"))
    assert served.controls.values("bass")["pan"] is None


def test_a_held_fader_goes_on_from_where_another_hand_put_it(served, browser):
    browser.open(served.address)
    x, y = browser.point(fader := browser.labelled("low gain"))
    browser.touch("Start", {0: (x, y)})
    browser.touch("Move", {0: (x, y - 30)})
    wait_until(lambda: served.controls.values("low")["gain"] > 2)
    served.controls.set("low", gain=-math.inf)
    wait_until(lambda: fader.get_attribute("aria-valuetext") == "off")
    browser.touch("Move", {0: (x, y - 50)})
    browser.touch("End", {})
    assert wait_until(lambda: (gain := served.controls.values("low")["gain"]) > -math.inf and gain) < -50


def test_mixes_and_messages_are_text(served, browser):
    browser.open(served.address)
    served.controls.set("drums", gain=-5)
    browser.show_panel("mixes")
    browser.labelled("A name for this mix").send_keys(MARKUP, Keys.ENTER)
    recall = browser.labelled(f"Recall {MARKUP}")
    served.controls.set("drums", gain=0)
    recall.click()
    wait_until(lambda: served.controls.values("drums")["gain"] == -5)
    served.session.notices.append(MARKUP)
    assert browser.find("#toast .warning").text == MARKUP
    assert MARKUP in browser.find("#indicators").text
    assert browser.driver.execute_script("return document.images.length") == 1

    mixes = served.session.learner.surface.mixes
    browser.find("#mixes .recall ~ button").click()
    press(browser, "verse", Keys.ENTER)
    browser.labelled("Recall verse")
    browser.find("#save").click()
    wait_until(lambda: Path("mix-1.toml").exists())
    press_delete = browser.find("#mixes li > :last-child").click
    press_delete()
    assert (browser.find(".doubting").text, mixes.names) == ("Sure?", {1: "verse"})
    press_delete()
    wait_until(lambda: not mixes.stored)


def test_the_waveform_seeks_and_loops_and_the_mix_is_written(served, browser):
    transport = served.session.transport
    Path("song-mix.wav").write_text("mine")
    browser.open(served.address)
    browser.labelled("Pause").click()
    browser.labelled("Play")
    waveform = browser.find("#waveform")
    browser.drag((browser.point(waveform, 0.75),) * 2)
    wait_until(lambda: transport.seconds == pytest.approx(6, abs=0.05))
    browser.drag((browser.point(waveform, 0.5), browser.point(waveform, 0.25)))
    assert wait_until(lambda: transport.loop) == pytest.approx((2, 4), abs=0.05)
    wait_until(browser.labelled("Loop end").is_displayed)
    browser.drag((browser.point(waveform, 0.5), browser.point(waveform, 0.625)))
    wait_until(lambda: transport.loop == pytest.approx((2, 5), abs=0.05))
    browser.find("#write").click()
    wait_until(lambda: "Wrote song-mix-2.wav" in browser.find("#log").get_attribute("textContent"))
    assert (soundfile.info("song-mix-2.wav").duration, Path("song-mix.wav").read_text()) == (8, "mine")


def test_a_lost_page_says_so_sends_nothing_stale_and_comes_back(served, browser):
    with relay(served.address) as (address, flowing):
        browser.open(address)
        x, y = browser.point(fader := browser.labelled("bass gain"))
        flowing.clear()
        browser.touch("Start", {0: (x, y)})
        browser.touch("Move", {0: (x, y - 60)})  # which the network holds, and delivers late
        wait_until(lambda: "connection is lost" in browser.find("#connection").text)
        served.controls.set("drums", mute=True)
        flowing.set()
        wait_until(lambda: not browser.find("#connection").text)
        browser.touch("Move", {0: (x, y - 90)})
        browser.touch("End", {})
        browser.labelled("high solo").click()
        wait_until(lambda: served.controls.values("high")["solo"])
        assert (served.controls.values("bass")["gain"], fader.get_attribute("aria-valuenow")) == (0, "0")
        assert browser.labelled("drums mute").get_attribute("aria-pressed") == "true"

        browser.driver.execute_script("history.replaceState(null, '', '/an-old-key/')")  # as if rtsep had started again
        flowing.clear()
        wait_until(lambda: browser.find("#connection").text)
        flowing.set()
        wait_until(lambda: "with a new key" in browser.find("#connection").text)
