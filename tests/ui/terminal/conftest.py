import asyncio
from contextlib import ExitStack, closing

import pytest

from rtsep import Processor
from rtsep.engine.config.preset import Preset
from rtsep.hosts.live.preset_keeper import PresetKeeper
from rtsep.hosts.live.session import Session
from rtsep.io.audio.reading import open_audio
from rtsep.io.devices.card import Card
from rtsep.io.devices.jack_ports import output_labels
from rtsep.io.midi.ports import MidiInput
from rtsep.ui.terminal.mixer_app import MixerApp
from tests.hosts.live.bench import RATE
from tests.hosts.live.fixtures import *  # noqa: F403


@pytest.fixture
def drive(probe, tmp_path, monkeypatch):
    """Run `script(pilot, processor)` against the mixer, at 80 by 24. `drive.session` is the session that it shows."""
    monkeypatch.chdir(tmp_path)
    for module in ("app", "pilot"):  # they would wait a second at each step for a process that is never idle
        monkeypatch.setattr(f"textual.{module}.wait_for_idle", lambda *_: asyncio.sleep(0.02))

    def run(script, file=None, **options):
        processor = Processor(RATE, **options)
        with ExitStack() as stack:
            devices = {} if file else {"input": "system" if "inputs" in options else "probe"}
            card = stack.enter_context(closing(Card(devices | {"output": "system"})))
            card.prepare(RATE, [1, 2][: options.get("inputs", 1)], output_labels(processor._chain.controls))
            midi = stack.enter_context(closing(MidiInput("virtual")))
            reader = file and stack.enter_context(open_audio(file))
            run.session = session = Session(processor._chain, card, Preset().midi, midi=midi, reader=reader)
            stack.enter_context(session.playing())

            async def main():
                async with MixerApp(session, PresetKeeper(Preset(), session, None)).run_test(size=(80, 24)) as pilot:
                    await script(pilot, processor)

            asyncio.run(main())
        return session

    return run
