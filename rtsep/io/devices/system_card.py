"""Whatever the computer plays, as a sound card's input: through a sound server, or an installed loopback device."""

import json
import os
import re
import tempfile
from collections.abc import Sequence
from dataclasses import replace

from rtsep.errors import RtsepError
from rtsep.io.devices.card import Card
from rtsep.io.devices.devices import DESKTOP_RATE, WASAPI, Choice, Device, choose
from rtsep.io.devices.sound_servers import Sink, SoundServer, running_server
from rtsep.io.driver_process import DriverProcess

_ALSA_CONFIG = "/usr/share/alsa/alsa.conf"
_TARGET_KEYS = {"pipewire": ("capture_node", "playback_node"), "pulse": ("device", "device")}

_LOOPBACK = re.compile(r"blackhole|soundflower|loopback audio|vb-cable|vb-audio (virtual|hi-fi|cable)", re.IGNORECASE)
_JOINED = re.compile(r"multi-output|aggregate", re.IGNORECASE)  # these usually have the loopback device in them
_TO_INSTALL = {
    "Core Audio": "a loopback device. Install BlackHole (brew install blackhole-2ch), and start again.",
    WASAPI: "a loopback device. Install VB-CABLE (vb-audio.com/Cable), and start again.",
}
_NO_SERVER = "PipeWire or PulseAudio, and neither is running with an output. On JACK, patch the player to rtsep."


class SystemCard(Card):
    """The wanted output is one of the sound server's, if there is a server. The wanted input is ignored."""

    _server: SoundServer | None = None

    def open(self) -> None:
        if self._server:  # no sooner, or the desktop would be silent while the engine compiles
            self._server.make_default()
        super().open()

    def stop(self) -> None:
        super().stop()
        if self._server:
            self._server.undo()

    def _new_driver(self, descriptors: Sequence[int] = (), **environment: str) -> DriverProcess:
        """The output is made afresh with each driver, since the server or the speakers may have gone with the last."""
        self._server = server = self._server or running_server(re.sub(r"[^\w-]", "_", self._asked_name, flags=re.ASCII))
        if not server:
            return super()._new_driver()
        server.undo()
        server.clear_leftovers()
        self._speakers = _speakers(server.sinks(), server.name, self._wanted.get("output"))
        try:
            server.make_output(self._speakers.name, on_loss=lambda: self._driver.close())
            with tempfile.TemporaryFile("w", encoding="utf-8") as config:
                print(*_alsa_devices(server, self._speakers.name), file=config, flush=True)
                usual, properties = os.environ.get("ALSA_CONFIG_PATH", _ALSA_CONFIG), server.stream_properties
                return super()._new_driver(
                    [config.fileno(), server.lifeline],
                    ALSA_CONFIG_PATH=f"{usual}:/proc/self/fd/{config.fileno()}",
                    PIPEWIRE_PROPS=json.dumps(properties),
                    PULSE_PROP_OVERRIDE=" ".join(map("=".join, properties.items())),
                )
        except BaseException:
            server.undo()
            raise

    def _choose(self, devices: Sequence[Device]) -> Choice:
        if not (server := self._server):
            choice = _through_loopback(devices, self._wanted)
            assert choice.input
            output = choice.input.name.replace("CABLE Output", "CABLE Input")
            allow = ", and let your terminal use the microphone" if choice.api != WASAPI else ""
            self.how_to_feed = f"Choose {output} as the computer's output in its sound settings{allow}."
            return choice
        self.how_to_feed = f"Play anything to the output named {server.name}, which is the default until rtsep ends."
        for plugin in server.plugins:
            for device in devices:
                if device.name == f"rtsep-{plugin}":
                    ours = replace(device, name=server.name, sample_rate=DESKTOP_RATE)
                    speakers = replace(ours, name=self._speakers.description)
                    return Choice(ours, speakers if "output" in self._wanted else None)
        raise RtsepError(f"--system needs ALSA's way to {type(server).__name__}. Install {server.package}.")

    def _choose_again(self, devices: Sequence[Device]) -> Choice:
        return self._choose(devices)


def _speakers(sinks: Sequence[Sink], ours: str, wanted: str | None) -> Sink:
    if any(sink.name == ours for sink in sinks):
        raise RtsepError(
            f"There is already an output named {ours}. End the rtsep that made it, or give another --name."
        )
    words = (wanted or "").casefold().split()
    exact = [sink for sink in sinks if wanted in (sink.name, sink.description)]
    found = exact or [
        sink for sink in sinks if all(word in f"{sink.name} {sink.description}".casefold() for word in words)
    ]
    if not found or (words and len(found) > 1):
        names = "; ".join(sink.description for sink in found or sinks)
        raise RtsepError(f"With --system, the output device must be one of these, not {wanted!r}: {names}.")
    return max(found, key=lambda sink: sink.is_default)


def _alsa_devices(server: SoundServer, speakers: str) -> list[str]:
    """In ALSA's configuration language. Its `default` would play into our own output."""
    devices = []
    for plugin in server.plugins:
        capture, playback = (
            f"{{ type {plugin} {key} {json.dumps(target, ensure_ascii=False)} }}"
            for key, target in zip(_TARGET_KEYS[plugin], (server.monitor, speakers), strict=True)
        )
        devices.append(f"pcm.rtsep-{plugin} {{ type asym capture.pcm {capture} playback.pcm {playback} }}")
    return devices


def _through_loopback(devices: Sequence[Device], wanted: dict[str, str | None]) -> Choice:
    """The computer's default output is then the loopback device itself, so it cannot be ours."""
    inputs = [each for each in devices if _LOOPBACK.search(each.name) and not each.name.endswith("[Loopback]")]
    inputs = [each for each in inputs if each.channels["input"]]
    if not inputs:
        needs = next((_TO_INSTALL[each.api] for each in devices if each.api in _TO_INSTALL), _NO_SERVER)
        raise RtsepError(f"--system needs {needs}")
    loopback = max(inputs, key=lambda each: (each.api == WASAPI, -each.channels["input"]))
    if not wanted.get("output"):
        real = [each for each in devices if not (_LOOPBACK.search(each.name) or _JOINED.search(each.name))]
        devices = [replace(loopback, channels=loopback.channels | {"output": 0}), *real]
    choice = choose(devices, wanted | {"input": str(loopback.number)})
    if choice.output and _LOOPBACK.search(choice.output.name):
        raise RtsepError(
            f"{choice.output} is a loopback device, so rtsep would hear itself. Give the speakers instead."
        )
    return choice
