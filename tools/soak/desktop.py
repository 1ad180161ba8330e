"""Private PipeWire and PulseAudio servers with no sound card behind them, as ALSA's `default` device.

Each has a microphone that plays a sound and a stereo pair of speakers, and can record all three in step.

Debian's pipewire-alsa and pulseaudio conflict, and like libasound2-plugins they change the machine's default device.
So they need not be installed: unpack them with `dpkg -x` into a folder, and name that in UNPACKED_PACKAGES.
"""

import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

import numpy as np
import soundfile

from rtsep.arrays import Floats
from rtsep.io.devices.priority import callback_priority
from tools.soak.server import RATE

_START_SECONDS = 30
_TAPS = 3  # the microphone, then the left and the right speaker

_PIPEWIRE = """
context.properties = {{
    core.daemon = true
    core.name = pipewire-0
    support.dbus = false
    default.clock.rate = {rate}
    default.clock.quantum = {quantum}
    default.clock.min-quantum = {least}
    default.clock.max-quantum = {quantum}
}}
context.spa-libs = {{ audio.convert.* = audioconvert/libspa-audioconvert  support.* = support/libspa-support }}
context.modules = [
    {{ name = libpipewire-module-rt  flags = [ ifexists nofail ] }}
    {modules}
    {pulse}
]
context.objects = [
    {{ factory = adapter  args = {{
        factory.name = support.null-audio-sink  node.name = speakers  media.class = Audio/Sink
        audio.position = [ FL FR ]  node.group = card  priority.driver = 2 }} }}
    {{ factory = adapter  args = {{
        factory.name = support.null-audio-sink  node.name = microphone  media.class = Audio/Source/Virtual
        audio.position = [ MONO ]  node.group = card  priority.driver = 1 }} }}
]
"""
_PIPEWIRE_MODULES = "protocol-native metadata spa-node-factory client-node access adapter link-factory session-manager"
_PIPEWIRE_PULSE = '{ name = libpipewire-module-protocol-pulse  args = { server.address = [ "unix:native" ] } }'

_PULSEAUDIO = """
load-module module-native-protocol-unix
load-module module-stream-restore
load-module module-null-sink sink_name=card rate={rate} format=float32le channels=3 channel_map=aux0,aux1,aux2 \
norewinds=1
load-module module-remap-sink sink_name=speakers master=card master_channel_map=aux1,aux2 channel_map=left,right \
remix=0 sink_properties="device.description=Speakers device.form_factor=speaker"
load-module module-remap-source source_name=microphone master=card.monitor master_channel_map=aux0 channel_map=mono \
remix=0
set-default-sink speakers
set-default-source microphone
"""


def packaged(pattern: str) -> Path:
    """A file of a Debian package, installed or unpacked."""
    for root in filter(None, (os.environ.get("UNPACKED_PACKAGES"), "/")):
        for path in Path(root).glob(pattern):
            return path
    raise FileNotFoundError(f"/{pattern}")


class Desktop:
    """A server for as long as its `with` lasts. Programs find it, and no other device, through `environment`."""

    plugin: str  # ALSA's name for the server

    def __init__(self, sound: Floats) -> None:
        self._sound, self._stack = sound, ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as self._stack:
            self.folder = Path(self._stack.enter_context(tempfile.TemporaryDirectory(prefix="rtsep-")))
            library = packaged(f"usr/lib/*/alsa-lib/libasound_module_pcm_{self.plugin}.so")
            devices = f'pcm_type.{self.plugin}.lib "{library}"\npcm.default.type {self.plugin}\n'
            (self.folder / "alsa.conf").write_text(devices)
            self.settings = {
                "ALSA_CONFIG_PATH": str(self.folder / "alsa.conf"),
                "DBUS_SESSION_BUS_ADDRESS": "disabled:",
                "DBUS_SYSTEM_BUS_ADDRESS": "disabled:",
                "JACK_DEFAULT_SERVER": "rtsep-none",
                "PIPEWIRE_RUNTIME_DIR": str(self.folder),
                "PULSE_SERVER": f"unix:{self.folder}/pulse/native",
                "PULSE_COOKIE": str(self.folder / "cookie"),
                **dict.fromkeys(("XDG_RUNTIME_DIR", "XDG_STATE_HOME", "XDG_CONFIG_HOME"), str(self.folder)),
            }
            self.environment = os.environ | self.settings
            soundfile.write(self.folder / "sound.wav", self._sound, RATE, "FLOAT")
            self._start()
            self._wait_for(lambda: self.listen(0.1)[0].any())
            self._stack = self._stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def listen(self, seconds: float) -> tuple[Floats, Floats]:
        """What the microphone (frames,) and the speakers (frames, 2) carry from now."""
        tape, frame_bytes = self.folder / "tape.raw", 4 * _TAPS
        start, frames = tape.stat().st_size // frame_bytes, round(seconds * RATE)
        self._wait_for(lambda: tape.stat().st_size >= (start + frames) * frame_bytes)
        taps = np.fromfile(tape, np.float32, frames * _TAPS, offset=start * frame_bytes).reshape(frames, _TAPS)
        return taps[:, 0], taps[:, 1:]

    def run(self, *command: str) -> "subprocess.CompletedProcess[str]":
        return subprocess.run(command, env=self.environment, capture_output=True, text=True, timeout=_START_SECONDS)

    def play(self, sound: Floats) -> None:
        """Start a player, which like a browser speaks PulseAudio's protocol and takes the default output."""
        soundfile.write(self.folder / "song.wav", sound, RATE, "FLOAT")
        self._spawn("paplay", "--latency-msec=200", self.folder / "song.wav")

    def _start(self) -> None:
        raise NotImplementedError

    def _spawn(self, *command: Any, output: str = "log", **environment: str) -> int:
        """In real time where that is allowed, as on a desktop, whose RealtimeKit is not here to grant it."""
        with (self.folder / output).open("ab") as file, (self.folder / "log").open("ab") as log, callback_priority():
            process = subprocess.Popen(command, env=self.environment | environment, stdout=file, stderr=log)
        self._stack.callback(process.wait)
        self._stack.callback(process.kill)
        return process.pid

    def _wait_for(self, condition: Callable[[], object]) -> None:
        deadline = time.monotonic() + _START_SECONDS
        while not condition():
            if time.monotonic() > deadline:
                raise TimeoutError((self.folder / "log").read_text())
            time.sleep(0.05)


class PipeWire(Desktop):
    """Its quantum is fixed, unless programs may ask for one down to `least`."""

    plugin = "pipewire"

    def __init__(self, sound: Floats, quantum: int, least: int | None = None) -> None:
        super().__init__(sound)
        self._quantum, self._least = quantum, least or quantum

    def _start(self) -> None:
        modules = "\n".join(f"{{ name = libpipewire-module-{name} }}" for name in _PIPEWIRE_MODULES.split())
        configuration = _PIPEWIRE.format(
            rate=RATE, quantum=self._quantum, least=self._least, modules=modules, pulse=_PIPEWIRE_PULSE
        )
        (self.folder / "server.conf").write_text(configuration)
        self._spawn(packaged("usr/bin/pipewire"), "-c", self.folder / "server.conf")
        self._wait_for((self.folder / "pipewire-0").exists)

        # The policy alone: WirePlumber's usual configuration would also open the machine's own sound cards.
        policy = Path(shutil.copytree(packaged("usr/share/wireplumber"), self.folder / "policy"))
        for hardware in [*policy.glob("main.lua.d/[35]0-[alv]*"), *policy.glob("bluetooth.lua.d/[3-9]*")]:
            hardware.unlink()
        (policy / "main.lua.d/90-enable-all.lua").write_text(
            'load_module("metadata")\ndevice_defaults.enable()\nstream_defaults.enable()\n'
        )
        self._spawn(packaged("usr/bin/wireplumber"), WIREPLUMBER_CONFIG_DIR=str(policy))

        unlinked = "--target", "0", "--latency", str(self._quantum)
        self._spawn("pw-play", *unlinked, self.folder / "sound.wav")
        tape = "--format", "f32", "--rate", str(RATE), "--channels", "3", "--channel-map", "FC,FL,FR", "-"
        self._spawn("pw-record", *unlinked, *tape, output="tape.raw")
        self._link("microphone:capture_MONO", "pw-record:input_FC")
        self._link("speakers:monitor_FL", "pw-record:input_FL")
        self._link("speakers:monitor_FR", "pw-record:input_FR")
        self._link("pw-play:output_MONO", "microphone:input_MONO")

    def _link(self, source: str, sink: str) -> None:
        self._wait_for(lambda: self.run("pw-link", source, sink).returncode == 0)


class PulseAudio(Desktop):
    plugin = "pulse"

    def _start(self) -> None:
        (self.folder / "server.pa").write_text(_PULSEAUDIO.format(rate=RATE))
        modules = packaged("usr/lib/pulse*/modules/module-null-sink.so").parent
        libraries = f"{packaged('usr/lib/*/pulseaudio/libpulsecore*').parent}:{modules}"
        options = "-n", "-F", self.folder / "server.pa", "-p", modules, "--exit-idle-time=-1", "--use-pid-file=no"
        server = self._spawn(packaged("usr/bin/pulseaudio"), *options, LD_LIBRARY_PATH=libraries)
        self._wait_for(lambda: "microphone" in self.run("pactl", "get-default-source").stdout)
        # It gives up the scheduling that it inherits, and all sound passes through its main thread.
        self.run("chrt", "--all-tasks", "--fifo", "--pid", "6", str(server))
        exact = "--no-remix", "--latency-msec=200"
        self._spawn("paplay", "-d", "card", "--channel-map=aux0", *exact, self.folder / "sound.wav")
        tape = "--format=float32le", f"--rate={RATE}", "--channels=3", "--channel-map=aux0,aux1,aux2"
        self._spawn("parec", "-d", "card.monitor", *tape, *exact, output="tape.raw")
