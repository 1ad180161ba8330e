"""The servers, on a real session that plays a file to nobody. The tests on JACK start `rtsep live` itself."""

from contextlib import ExitStack, closing
from types import SimpleNamespace

import numpy as np
import pytest

from rtsep.engine.config.preset import Preset
from rtsep.engine.config.settings import Settings
from rtsep.engine.processor.chain import Chain
from rtsep.hosts.live.preset_keeper import PresetKeeper
from rtsep.hosts.live.session import Session
from rtsep.io.audio.reading import open_audio
from rtsep.io.audio.writing import write_audio
from rtsep.io.devices.silent_card import SilentCard
from rtsep.ui.remote.remotes import Remotes
from tests.hosts.live.fixtures import *  # noqa: F403
from tests.hosts.live.rig import missing
from tools import browser as chromium

RATE = 16000
AS_IN_IOS_15 = "delete AbortSignal.timeout; delete CanvasRenderingContext2D.prototype.roundRect"


@pytest.fixture
def served(piece, tmp_path, monkeypatch, request):
    """`session`, the page's `address` and the `osc_port`, with the sources bass, drums, low and high.

    Its parameter, if it has one, may give the `route`, `spare` strips, the song's `seconds`, and for a stereo input
    the `gains`, left and right, of each of the piece's parts.
    """
    monkeypatch.chdir(tmp_path)
    options = SimpleNamespace(
        **{"spare": 0, "route": "stereo", "seconds": 8, "gains": [[1]] * 4} | getattr(request, "param", {})
    )
    gains, preset = np.array(options.gains, np.float32), Preset(settings=Settings(spare=options.spare))
    song, inputs = np.transpose([*piece.parts.values()])[: 8 * piece.sample_rate] @ gains, gains.shape[1]
    write_audio("song.wav", np.tile(song, (options.seconds // 8, 1)), piece.sample_rate)
    with ExitStack() as stack:
        remotes, card = stack.enter_context(closing(Remotes("0", "0"))), stack.enter_context(closing(SilentCard()))
        card.prepare(RATE, [1, 2][:inputs], [])
        reader = stack.enter_context(open_audio("song.wav"))
        remotes.prepare(chain := Chain.from_preset(RATE, preset, None, inputs=inputs, route=options.route))
        session = Session(chain, card, preset.midi, reader=reader)
        stack.callback(session.bounce.close)
        stack.enter_context(session.playing())
        stack.enter_context(remotes.serving(session, PresetKeeper(preset, session, None)))
        osc_port = int(remotes.lines()[1].rpartition(":")[2].partition(",")[0])
        yield SimpleNamespace(
            session=session, controls=session.controls, address=remotes.addresses[0], osc_port=osc_port
        )


@pytest.fixture(scope="session")
def _chromium():
    if not chromium.is_installed():
        missing("Chromium and its driver")
    with closing(chromium.Browser()) as browser:
        browser.ask("Page.addScriptToEvaluateOnNewDocument", source=AS_IN_IOS_15)
        yield browser


@pytest.fixture
def browser(_chromium):
    yield _chromium
    _chromium.driver.get("about:blank")
    assert not [line for line in _chromium.complaints() if "Uncaught" in line or "Content Security" in line]
