"""The mixer's page in a headless Chromium, with fingers, for the tests and the screenshots."""

import shutil
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from selenium import webdriver
from selenium.webdriver.remote.webelement import WebElement


class Screen(NamedTuple):
    width: int
    height: int
    is_touched: bool


SCREENS = {
    "phone": Screen(390, 750, True),
    "phone-small": Screen(320, 568, True),
    "phone-short": Screen(375, 553, True),
    "phone-small-sideways": Screen(568, 320, True),
    "phone-sideways": Screen(844, 390, True),
    "tablet": Screen(1180, 760, True),
    "tablet-upright": Screen(820, 1110, True),
    "laptop": Screen(1440, 800, False),
}

Point = tuple[float, float]

_PATIENCE_SECONDS = 20
_PAUSE_SECONDS = 0.6  # after which the page takes a tap as a new press

# Chromium would call its makers, so no name but this computer's may resolve.
_FLAGS = "--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage", "--no-proxy-server"
_LOOPBACK_ONLY = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"


def is_installed() -> bool:
    return bool(shutil.which("chromium") and shutil.which("chromedriver"))


class Browser:
    def __init__(self) -> None:
        options = webdriver.ChromeOptions()
        options.binary_location = str(shutil.which("chromium"))
        for flag in (*_FLAGS, _LOOPBACK_ONLY):
            options.add_argument(flag)
        options.set_capability("goog:loggingPrefs", {"browser": "WARNING"})
        self.driver = webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver")))
        self.driver.implicitly_wait(_PATIENCE_SECONDS)
        self._tapped_at = 0.0

    def open(self, address: str, screen: str = "tablet") -> None:
        self.resize(screen)
        self.driver.get(address)
        self.find("main:not([inert]) .strip")

    def resize(self, screen: str, pixel_ratio: float = 1) -> None:
        width, height, is_touched = SCREENS[screen]
        sizes = {"width": width, "height": height, "deviceScaleFactor": pixel_ratio}
        self.ask("Emulation.setDeviceMetricsOverride", **sizes, mobile=is_touched)
        self.ask("Emulation.setTouchEmulationEnabled", enabled=is_touched, maxTouchPoints=10)
        self.driver.execute_async_script("requestAnimationFrame(() => requestAnimationFrame(arguments[0]))")

    def run(self, script: str, *arguments: Any) -> Any:
        return self.driver.execute_script(script, *arguments)

    def find(self, selector: str) -> WebElement:
        """Waits until there is one."""
        return self.driver.find_element("css selector", selector)

    def find_all(self, selector: str) -> list[WebElement]:
        return self.driver.find_elements("css selector", selector)

    def labelled(self, label: str) -> WebElement:
        return self.find(f'[aria-label="{label}"]')

    def show_panel(self, name: str) -> None:
        self.find(f'[aria-controls="{name}"]').click()

    def point(self, element: WebElement, across: float = 0.5, down: float = 0.5) -> Point:
        box = element.rect
        return box["x"] + across * box["width"], box["y"] + down * box["height"]

    def touch(self, kind: str, fingers: dict[int, Point], **more: Any) -> None:
        """`kind` is Start, Move or End. With no fingers, End lifts them all."""
        points = [{"id": finger, "x": x, "y": y} for finger, (x, y) in fingers.items()]
        self.ask("Input.dispatchTouchEvent", type=f"touch{kind}", touchPoints=points, **more)

    def tap(self, element: WebElement, times: int = 1, between: Callable[[], object] = lambda: True) -> None:
        """The page is told that the taps are 0.2 s apart, however long `between` takes to become true."""
        self.run("arguments[0].scrollIntoView({block: 'nearest'})", element)
        time.sleep(max(self._tapped_at + _PAUSE_SECONDS - time.time(), 0))
        place, first = self.point(element), time.time()
        for tap in range(times):
            deadline = time.monotonic() + _PATIENCE_SECONDS
            while tap and not between() and time.monotonic() < deadline:
                time.sleep(0.02)
            time.sleep(0.2 * bool(tap))
            self.touch("Start", {0: place}, timestamp=first + 0.2 * tap)
            self.touch("End", {}, timestamp=first + 0.2 * tap + 0.05)
        self._tapped_at = time.time()

    def drag(self, *strokes: tuple[Point, Point]) -> None:
        """A finger for each stroke, from its first point to its second, all at once."""
        for kind, share in (("Start", 0), ("Move", 0.5), ("Move", 1)):
            points = [(x + share * (to_x - x), y + share * (to_y - y)) for (x, y), (to_x, to_y) in strokes]
            self.touch(kind, dict(enumerate(points)))
        time.sleep(0.15)  # or it is a fling, which scrolls on and swallows the next tap
        self.touch("End", {})

    def complaints(self) -> list[str]:
        """The console's errors and warnings since the last call."""
        return [entry["message"] for entry in self.driver.get_log("browser")]

    def ask(self, command: str, **parameters: Any) -> Any:
        return self.driver.execute_cdp_cmd(command, parameters)

    def close(self) -> None:
        self.driver.quit()
