"""Photograph the mixer's page as it plays the demo's piece on JACK: python -m tools.page_pictures [FOLDER]

This draws docs/page.png. Given a folder, it draws every panel on every screen there, with two and with eight sources.
"""

import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from rtsep.cli.demo import INSTRUMENTS
from rtsep.cli.synth import piece
from rtsep.io.audio.writing import write_audio
from tools.browser import SCREENS, Browser
from tools.soak.clients import Page
from tools.soak.server import Server

PICTURE = Path(__file__).parents[1] / "docs" / "page.png"

_LINEUPS = {2: "vocals,other", 8: "bass,drums,clarinet,flute,vocals,piano,double_bass,saxophone"}
_MOVES = {"0/gain": 2.5, "1/gain": -7, "main/master": -1.5}
_PLAYED_SECONDS = 10  # to fill the piano roll


@contextmanager
def _playing(sources: str, browser: Browser) -> Iterator[None]:
    with Server(period=1024, patient=True) as server, tempfile.TemporaryDirectory() as folder:
        song = Path(folder, "rehearsal.wav")
        write_audio(song, sum(piece.parts().values(), piece.singer()), piece.SAMPLE_RATE)
        command = [sys.executable, "-m", "rtsep", "live", "--input", str(song), "--sources", sources, "--web", "0"]
        with subprocess.Popen(command, env=server.environment, stderr=subprocess.PIPE, text=True) as show:
            try:
                address = next(found[0] for line in show.stderr or () if (found := re.search(r"http\S+", line)))
                with closing(Page(address)) as page:
                    page.ask("set", _MOVES)
                    page.ask("transport", "loop", [2, 14])
                    for name in ("Verse", "Chorus", "Encore"):
                        page.ask("mix", "add", name)
                    page.ask("mix", "recall", 2)
                time.sleep(_PLAYED_SECONDS)
                browser.open(address)
                yield
            finally:
                show.terminate()


def _photograph(browser: Browser, screen: str, panel: str, path: Path, pixel_ratio: float = 1) -> None:
    browser.resize(screen, pixel_ratio)
    browser.show_panel(panel)
    time.sleep(0.3)
    browser.driver.save_screenshot(path)


def main() -> None:
    with closing(Browser()) as browser:
        if not sys.argv[1:]:
            with _playing(",".join(INSTRUMENTS), browser):
                _photograph(browser, "laptop", "hearing", PICTURE, 1.5)
            return
        (folder := Path(sys.argv[1])).mkdir(exist_ok=True)
        for count, sources in _LINEUPS.items():
            with _playing(sources, browser):
                for screen in SCREENS:
                    for panel in ["desk"] * ("phone" in screen) + ["hearing", "soundcheck", "mixes"]:
                        _photograph(browser, screen, panel, folder / f"{count}-{screen}-{panel}.png")


if __name__ == "__main__":
    main()
