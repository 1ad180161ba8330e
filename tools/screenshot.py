"""Draw docs/mixer.svg from the real mixer, playing the demo's piece on JACK: python -m tools.screenshot"""

import asyncio
import os
import re
import tempfile
from contextlib import ExitStack, closing
from pathlib import Path

from rtsep.config.preset import Preset
from rtsep.demo import piece as demo_piece
from rtsep.drivers.card import Card
from rtsep.drivers.jack_ports import output_labels
from rtsep.files.reading import open_audio
from rtsep.files.writing import write_audio
from rtsep.live.preset_keeper import PresetKeeper
from rtsep.live.session import Session
from rtsep.midi.ports import MidiInput
from rtsep.processor.chain import Chain
from rtsep.terminal.mixer_app import MixerApp
from tools.soak.server import Server

PICTURE = Path(__file__).parents[1] / "docs" / "mixer.svg"


async def _picture(session: Session) -> str:
    app = MixerApp(session, PresetKeeper(Preset(), session, None))
    async with app.run_test(size=(80, 24)) as pilot:
        await pilot.press("right", "right")
        await pilot.pause(9)
        return app.export_screenshot(title="rtsep live")


def main() -> None:
    with ExitStack() as stack:
        server = stack.enter_context(Server(patient=True))
        os.environ.update(server.environment)
        song = Path(stack.enter_context(tempfile.TemporaryDirectory()), "song.wav")
        write_audio(song, sum(demo_piece.parts().values()), demo_piece.SAMPLE_RATE)  # type: ignore[arg-type]
        chain = Chain.from_preset(server.sample_rate, Preset())
        chain.controls.set("drums", gain=-7)
        chain.controls.set("high", pan=0.6)
        chain.controls.set(freeze=True)
        card = stack.enter_context(closing(Card({"output": "system"})))
        card.prepare(server.sample_rate, [1], output_labels(chain.controls))
        midi = stack.enter_context(closing(MidiInput("virtual")))
        session = Session(chain, card, Preset().midi, midi=midi, reader=stack.enter_context(open_audio(song)))
        with session.playing():
            svg = asyncio.run(_picture(session))
    svg = re.sub(r"(?s)@font-face \{.*?\}", "", svg)  # a picture should fetch nothing
    PICTURE.write_text(svg.replace("<svg ", '<svg xml:space="preserve" ', 1), encoding="utf-8")


if __name__ == "__main__":
    main()
