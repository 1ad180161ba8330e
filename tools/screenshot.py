"""Draw the pictures of the terminal mixer in docs, as it plays the demo's piece on JACK: python -m tools.screenshot"""

import asyncio
import os
import re
import tempfile
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np

from rtsep.arrays import Floats
from rtsep.cli.synth import piece as demo_piece
from rtsep.engine.config.preset import Preset
from rtsep.engine.config.settings import Settings
from rtsep.engine.processor.chain import Chain
from rtsep.hosts.live.preset_keeper import PresetKeeper
from rtsep.hosts.live.session import Session
from rtsep.io.audio.reading import open_audio
from rtsep.io.audio.writing import write_audio
from rtsep.io.devices.card import Card
from rtsep.io.devices.jack_ports import output_labels
from rtsep.io.midi.ports import MidiInput
from rtsep.ui.terminal.mixer_app import MixerApp
from tools.soak.server import Server

DOCS = Path(__file__).parents[1] / "docs"


async def _picture(session: Session, keys: tuple[str, ...]) -> str:
    app = MixerApp(session, PresetKeeper(Preset(), session, None))
    async with app.run_test(size=(80, 24)) as pilot:
        await pilot.press(*keys)
        await pilot.pause(6)
        return app.export_screenshot(title="rtsep live")


def _draw(name: str, server: Server, chain: Chain, music: Floats, *keys: str) -> None:
    with ExitStack() as stack:
        song = Path(stack.enter_context(tempfile.TemporaryDirectory()), "song.wav")
        write_audio(song, music, demo_piece.SAMPLE_RATE)
        card = stack.enter_context(closing(Card({"output": "system"})))
        card.prepare(server.sample_rate, [1], output_labels(chain.controls))
        midi = stack.enter_context(closing(MidiInput("virtual")))
        session = Session(chain, card, Preset().midi, midi=midi, reader=stack.enter_context(open_audio(song)))
        with session.playing():
            svg = asyncio.run(_picture(session, keys))
    svg = re.sub(r"(?s)@font-face \{.*?\}", "", svg)  # a picture should fetch nothing
    (DOCS / name).write_text(svg.replace("<svg ", '<svg xml:space="preserve" ', 1), encoding="utf-8")


def main() -> None:
    parts = demo_piece.parts()
    with Server(patient=True) as server:
        os.environ.update(server.environment)
        chain = Chain.from_preset(server.sample_rate, Preset(), None)
        chain.controls.set("drums", gain=-7)
        chain.controls.set("high", pan=0.6)
        chain.controls.set(freeze=True)
        _draw("mixer.svg", server, chain, np.sum(list(parts.values()), axis=0), "right", "right")

        trio = Preset(settings=Settings(sources=("bass", "clarinet", "flute"), spare=2))
        chain = Chain.from_preset(server.sample_rate, trio, None)
        chain.controls.set("spare1", instrument="saxophone")
        _draw("soundcheck.svg", server, chain, parts["low"], "right", "t")


if __name__ == "__main__":
    main()
