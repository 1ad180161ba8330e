"""The page in Chromium, by what it shows and what it does to a session."""

import math
import re
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import soundfile
from selenium.webdriver import ActionChains, Keys

from tests.hosts.live.rig import wait_until
from tests.ui.remote.relay import relay
from tools.browser import SCREENS
from tools.soak.clients import Page

MARKUP = "<img src=x onerror=a()>"

# What a finger must reach, and cannot: it is off the screen, or under something else.
OUT_OF_REACH = """
return [...document.querySelectorAll("button, a, select, input, .fader, .bar")].filter((each) => {
  if (!each.offsetParent) return false;
  each.closest("#strips, .panel") && each.scrollIntoView({ block: "nearest", inline: "nearest", behavior: "instant" });
  const { x, y, width, height } = each.getBoundingClientRect();
  return Math.min(width, height) < 20 || !each.contains(document.elementFromPoint(x + width / 2, y + height / 2));
}).map((each) => each.outerHTML.slice(0, 90));
"""
# Each message that is shown, and whether its end can be seen. Its turns are cut short.
WATCH_MESSAGES = """
const [box, wait] = [document.querySelector("#message"), setTimeout];
window.shown = [];
window.setTimeout = (act, delay) => {
  if (delay !== 4000 || !box.textContent) return wait(act, delay);
  shown.push([box.textContent, box.scrollTop + box.clientHeight >= box.scrollHeight - 1]);
  return wait(act, 300);
};
"""
# The peak of the piece that has last been played to its end. An analyser would hear the gaps of a slow machine.
TAP_THE_OUTPUT = """
const connect = AudioNode.prototype.connect;
window.peak = 0;
AudioNode.prototype.connect = function (to) {
  if (to === this.context.destination) this.onended = () => (peak = Math.max(...this.buffer.getChannelData(1)));
  return connect.call(this, to);
};
"""
ROLL = """
const pen = new OffscreenCanvas(160, 80).getContext("2d");
pen.imageSmoothingEnabled = false;
pen.drawImage(document.querySelector("#roll canvas"), 0, 0, 160, 80);
return [...pen.getImageData(0, 0, 160, 80).data];
"""


def press(browser, *keys):
    ActionChains(browser.driver).send_keys(*keys).perform()


def log_of(browser):
    return browser.find("#log").get_attribute("textContent")


@pytest.mark.parametrize("served", [{"route": "quad"}], indirect=True)  # whose strips have the most controls
def test_everything_is_in_reach_and_has_a_name_on_every_screen(served, browser):
    served.session.learner.surface.mixes.store(1)
    served.session.bounce.written = Path("song.wav")
    browser.open(served.address)
    served.session.notices.append("A message that outlasts this test, and must cover nothing. " * 200)
    browser.find("#message p")
    for screen in SCREENS:
        browser.resize(screen)
        for panel in ("desk" if "phone" in screen else "hearing", "soundcheck", "mixes"):
            browser.run(f"document.querySelector('[aria-controls={panel}]').click()")
            assert not browser.run(OUT_OF_REACH), (screen, panel)
        assert browser.run("return document.body.scrollWidth") == SCREENS[screen].width

    nodes = browser.ask("Accessibility.getFullAXTree")["nodes"]
    roles = {"slider", "button", "combobox", "textbox", "checkbox"}
    named = [(node["role"]["value"], node["name"]["value"]) for node in nodes if node["role"]["value"] in roles]
    assert all(name for _, name in named)
    sizes = "return [...document.querySelectorAll('input, select')].map((each) => getComputedStyle(each).fontSize)"
    assert min(float(size.removesuffix("px")) for size in browser.run(sizes)) >= 16  # or an iPhone zooms in
    assert {("slider", "low gain"), ("combobox", "low instrument"), ("button", "low learn")} < set(named)


def test_the_roll_and_the_stage_show_each_source_in_its_colour(served, browser):
    served.controls.set("bass", pan=-0.5)
    browser.open(served.address)
    colours = [plate.value_of_css_property("background-color") for plate in browser.find_all("#strips h2")]
    assert len(set(colours)) == 4
    bass, drums, _, high = (np.array(re.findall(r"\d+", colour)[:3], float) for colour in colours)

    def rows_of(colour):
        """Of the roll's pixels that have this colour, however faint."""
        pixels = np.array(browser.run(ROLL), float).reshape(80, -1, 4)[..., :3]
        lengths = np.linalg.norm(pixels, axis=2)
        return np.nonzero((pixels @ colour > 0.997 * lengths * np.linalg.norm(colour)) & (lengths > 150))[0]

    wait_until(lambda: all(len(rows_of(colour)) > 3 for colour in (bass, drums, high)))
    assert np.median(rows_of(high)) < np.median(rows_of(bass)) < np.median(rows_of(drums))
    assert browser.find("#stage .floor").accessible_name == "left 50"

    served.session.transport.pause(True)
    browser.labelled("Play")
    with closing(Page(served.address)) as page:
        held, since = page.parts["now"], served.session.status().seconds
        wait_until(lambda: served.session.status().seconds > since + 0.5)
        assert page.catch_up()["now"] == held
    assert all(len(rows_of(colour)) > 3 for colour in (bass, drums, high))


def test_the_keyboard_reaches_and_works_a_strip(served, browser):
    browser.open(served.address, "laptop")
    press(browser, Keys.TAB * 3, "off", Keys.TAB, Keys.END, Keys.LEFT, Keys.TAB, Keys.HOME, Keys.PAGE_UP)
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
    wait_until(lambda: MARKUP in log_of(browser) and MARKUP in browser.find("#indicators").text)
    assert browser.run("return document.images.length") == 1

    browser.labelled(f"Rename {MARKUP}").click()
    press(browser, "verse", Keys.ENTER)
    browser.labelled("Recall verse")
    browser.find("#save").click()
    wait_until(lambda: Path("mix-1.toml").exists())


def test_each_message_has_its_turn_and_every_refusal_is_logged(served, browser):
    browser.open(served.address, "phone-small")
    browser.run(WATCH_MESSAGES)
    messages = ["The first is so long that it does not fit in the header of a small phone. " * 2 + "End.", "Second."]
    for message in messages:
        served.session.notices.append(message)
    wait_until(lambda: [messages[1], True] in browser.run("return shown"))
    first, *_, end_of_first, _ = browser.run("return shown")
    assert (first, end_of_first) == ([messages[0], False], [messages[0], True])

    rename = "for (name of arguments[1]) { arguments[0].value = name; arguments[0].dispatchEvent(new Event('change')) }"
    browser.run(rename, browser.find("#player-name"), ["a=b", "drums"])
    wait_until(lambda: "cannot be named 'a=b'" in log_of(browser) and "Two sources" in log_of(browser))


def test_the_waveform_seeks_and_loops_and_the_mix_is_written(served, browser, tmp_path):
    transport = served.session.transport
    Path("song-mix.wav").write_text("mine")
    transport.pause(True)
    browser.open(served.address)
    browser.labelled("Play")
    waveform = browser.find("#waveform")
    browser.drag((browser.point(waveform, 0.75),) * 2)
    wait_until(lambda: transport.seconds == pytest.approx(6, abs=0.05))
    browser.drag((browser.point(waveform, 0.5), browser.point(waveform, 0.25)))
    assert wait_until(lambda: transport.loop) == pytest.approx((2, 4), abs=0.05)
    wait_until(browser.labelled("Loop end").is_displayed)
    browser.drag((browser.point(waveform, 0.5), browser.point(waveform, 0.625)))
    wait_until(lambda: transport.loop == pytest.approx((2, 5), abs=0.1))
    browser.find("#write").click()
    wait_until(lambda: f"Wrote song-mix-2.wav in {tmp_path}" in log_of(browser))
    assert (soundfile.info("song-mix-2.wav").duration, Path("song-mix.wav").read_text()) == (8, "mine")
    browser.ask("Browser.setDownloadBehavior", behavior="allow", downloadPath=str(tmp_path / "phone"))
    browser.labelled("Download song-mix-2.wav").click()
    wait_until((copy := Path("phone/song-mix-2.wav")).exists)
    wait_until(lambda: copy.read_bytes() == Path("song-mix-2.wav").read_bytes())


def test_with_no_audio_device_the_browser_plays_the_mix(served, browser):
    served.session.transport.set_loop((1, 7))
    served.session.transport.pause(False)
    browser.open(served.address, "phone-small")
    browser.run(TAP_THE_OUTPUT)
    browser.find("#sound").click()
    wait_until(lambda: browser.run("return peak") > 0.05)
    served.controls.set(master=-math.inf)
    wait_until(lambda: browser.run("return peak") < 1e-4)
    browser.tap(browser.find("#sound"))
    browser.find('#sound[aria-pressed="false"]')


def test_a_lost_page_says_so_sends_nothing_stale_and_comes_back(served, browser):
    with relay(served.address) as (address, flowing):
        browser.open(address)
        x, y = browser.point(fader := browser.labelled("bass gain"))
        flowing.clear()
        browser.touch("Start", {0: (x, y)})
        browser.touch("Move", {0: (x, y - 60)})  # which the network holds, and delivers late
        browser.run("document.querySelector('#save').click()")
        wait_until(lambda: "connection is lost" in browser.find("#connection").text)
        assert "“Save show” may not have been done" in browser.find("#connection").text
        served.controls.set("drums", mute=True)
        flowing.set()
        wait_until(lambda: not browser.find("#connection").text)
        browser.touch("Move", {0: (x, y - 90)})
        browser.touch("End", {})
        browser.labelled("high solo").click()
        wait_until(lambda: served.controls.values("high")["solo"])
        assert (served.controls.values("bass")["gain"], fader.get_attribute("aria-valuenow")) == (0, "0")
        assert browser.labelled("drums mute").get_attribute("aria-pressed") == "true"
        wait_until(lambda: "“Save show” was not done" in log_of(browser))
        assert not list(Path().glob("*.toml"))

        browser.run("history.replaceState(null, '', '/an-old-key/')")  # as if rtsep had started again
        flowing.clear()
        wait_until(lambda: browser.find("#connection").text)
        flowing.set()
        wait_until(lambda: "with a new key" in browser.find("#connection").text)
        assert "scan its QR code" in browser.find("#connection").text

    browser.resize("phone-small")
    browser.driver.get(served.address.rsplit("/", 2)[0])
    assert "scan its QR code" in browser.find("body").text
    assert browser.run("return [innerWidth, getComputedStyle(document.body).fontSize]") == [320, "18px"]


def test_a_command_whose_answer_was_lost_is_said_to_be_done(served, browser):
    with relay(served.address, holds_commands=False) as (address, flowing):
        browser.open(address)
        browser.show_panel("mixes")
        browser.labelled("A name for this mix").send_keys("Verse")
        store = browser.find("#mixes form button")
        flowing.clear()
        browser.run("arguments[0].click()", store)
        wait_until(lambda: "“Store Verse” may not have been done" in browser.find("#connection").text)
        flowing.set()
        outcome = wait_until(lambda: re.search("“Store Verse” was (not )?done", log_of(browser)))
        assert bool(outcome[1]) != bool(served.session.learner.surface.mixes.stored)  # a slow machine makes it stale


def test_a_strip_that_has_taught_itself_is_marked(served, browser):
    served.session.transport.set_loop((0, 8))
    browser.open(served.address)
    marked = '.strip[aria-description="self-taught"]'
    assert wait_until(lambda: browser.find_all(f'{marked}[aria-label="bass"]'), 90)
