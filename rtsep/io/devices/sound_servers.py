"""An output of our own on PipeWire or PulseAudio, made with the tools that come with each.

A shell undoes it all when its standard input closes, which happens however rtsep ends. The shell reads its script from
there too, so that `pkill -9 -f rtsep` does not find it.
"""

import json
import os
import re
import shlex
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import IO, NamedTuple

import psutil

from rtsep.errors import RtsepError

_ANSWER_SECONDS = 10.0
_CONFIGURED = "default.configured.audio.sink"  # the user's choice, which WirePlumber stores


class Sink(NamedTuple):
    name: str
    description: str
    is_default: bool


class SoundServer:
    """`name` is our output's. Its sound can be recorded from the source `monitor`."""

    plugins: tuple[str, ...]  # ALSA's ways to it, the best first
    package: str  # that has the first
    _MONITOR_SUFFIX = ".monitor"

    def __init__(self, name: str) -> None:
        self.name, self.monitor = name, name + self._MONITOR_SUFFIX
        self._shell: subprocess.Popen[bytes] | None = None

    def sinks(self) -> list[Sink]:
        """There are none if this server is not the one that plays the desktop's sound."""
        raise NotImplementedError

    def make_output(self, speakers: str, on_loss: Callable[[], None]) -> None:
        """Our streams stay on `monitor` and `speakers`. If either goes, they end, or else `on_loss` must end them."""
        raise NotImplementedError

    def make_default(self) -> None:
        raise NotImplementedError

    def clear_leftovers(self) -> None:
        """Of a run whose shell was killed with it."""

    @property
    def stream_properties(self) -> dict[str, str]:
        """PipeWire never links two members of a link group, and runs a group on one clock. PulseAudio ignores those."""
        named = dict.fromkeys(("application.name", "rtsep.output", "node.group", "node.link-group"), self.name)
        pinned = dict.fromkeys(("node.dont-reconnect", "node.dont-fallback", "node.dont-move"), "true")
        return named | pinned | {"state.restore-target": "false"}

    @property
    def lifeline(self) -> int:
        """A descriptor. The output lasts until each process that holds it has ended."""
        assert self._shell
        assert self._shell.stdin
        return self._shell.stdin.fileno()

    def undo(self) -> None:
        shell, self._shell = self._shell, None
        if shell and shell.stdin:
            shell.stdin.close()
            with suppress(subprocess.TimeoutExpired):
                shell.wait(_ANSWER_SECONDS)

    def _guard(self, helper: list[str], undo: str, stdout: int) -> IO[bytes] | None:
        """Run `helper` until the end, and return its output. `undo` is a shell command."""
        self._shell = shell = subprocess.Popen(
            "sh",
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=stdout,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"LC_ALL": "C"},
            start_new_session=True,
        )
        at_exit = shlex.quote(f"exec >/dev/null; {undo}; kill $!; wait")
        os.write(self.lifeline, f"{shlex.join(helper)} &\ntrap '' HUP INT TERM; trap {at_exit} EXIT\n".encode())
        return shell.stdout

    def _wait_for(self, condition: Callable[[Sink], bool], what: str) -> None:
        deadline = time.monotonic() + _ANSWER_SECONDS
        while not any(sink.name == self.name and condition(sink) for sink in self.sinks()):
            if time.monotonic() > deadline:
                raise RtsepError(f"{type(self).__name__} does not {what}. Restart it, and start again.")
            time.sleep(0.02)


class PipeWire(SoundServer):
    plugins, package = ("pipewire", "pulse"), "pipewire-alsa"
    _MONITOR_SUFFIX = ".sound"  # its PulseAudio server would take ".monitor" to mean the sink itself

    _chosen: object = None  # the user's value of _CONFIGURED

    def sinks(self) -> list[Sink]:
        objects = json.JSONDecoder().raw_decode(_ask("pw-dump") or "[]")[0]  # changes may follow the first list
        settings = {
            entry["key"]: entry["value"]
            for each in objects
            if each.get("props", {}).get("metadata.name") == "default"
            for entry in each.get("metadata", ())
        }
        if settings.get(_CONFIGURED) != {"name": self.name}:  # which a server that died has kept
            self._chosen = settings.get(_CONFIGURED)
        default = settings.get("default.audio.sink", {}).get("name")
        nodes = [(each.get("info") or {}).get("props") or {} for each in objects]
        return [
            Sink(name := str(node["node.name"]), str(node.get("node.description", name)), name == default)
            for node in nodes
            if node.get("media.class") == "Audio/Sink" and node.get("node.name") not in (None, "auto_null")
        ]

    def make_output(self, speakers: str, on_loss: Callable[[], None]) -> None:
        def side(kind: str, name: str) -> str:
            names = dict.fromkeys(("node.name", "node.description", "node.link-group"), name)
            return json.dumps({"media.class": f"Audio/{kind}", "priority.session": 0} | names)

        sides = "--capture-props", side("Sink", self.name), "--playback-props", side("Source", self.monitor)
        before = [_CONFIGURED, json.dumps(self._chosen), "Spa:String:JSON"] if self._chosen else [_CONFIGURED, "-d"]
        undo = f"""pw-metadata 0 {_CONFIGURED} | grep -qF '"{self.name}"' && pw-metadata 0 {shlex.join(before)}"""
        self._guard(["pw-loopback", "-g", self.name, "-m", "[ FL FR ]", *sides], undo, subprocess.DEVNULL)
        self._wait_for(lambda sink: True, "make an output")

    def make_default(self) -> None:
        _ask("pw-metadata", "0", _CONFIGURED, json.dumps({"name": self.name}), "Spa:String:JSON")
        self._wait_for(lambda sink: sink.is_default, "change its default output")


class PulseAudio(SoundServer):
    plugins, package = ("pulse",), "libasound2-plugins"

    def sinks(self) -> list[Sink]:
        info = _ask("pactl", "info") or ""
        if not info or "PipeWire" in info:
            return []
        return [
            Sink(sink["Name"], sink["Description"], f"Default Sink: {sink['Name']}\n" in info)
            for sink in _listed("sinks")
            if sink["Name"] != "auto_null"  # which stands in while there is no device
        ]

    def make_output(self, speakers: str, on_loss: Callable[[], None]) -> None:
        before = next((sink.name for sink in self.sinks() if sink.is_default), speakers)
        # The module is found by name, since its number may be another's once the server has restarted.
        undo = (
            f"pactl info | grep -qx 'Default Sink: {self.name}' && pactl set-default-sink {shlex.quote(before)}; "
            f"pactl unload-module $(pactl list short modules | grep 'sink_name={self.name} ' | cut -f1)"
        )
        events = self._guard(["pactl", "subscribe"], undo, subprocess.PIPE)
        threading.Thread(target=self._pin, args=(events, speakers, on_loss), name="rtsep routing", daemon=True).start()
        properties = f"device.description={self.name} rtsep.process={os.getpid()} rtsep.before={before}"
        options = "format=float32le rate=48000 channel_map=front-left,front-right norewinds=1"
        arguments = f"sink_name={self.name} {options} sink_properties='{properties}'"
        _ask("pactl", "load-module", "module-null-sink", arguments)
        self._wait_for(lambda sink: True, "make an output")

    def make_default(self) -> None:
        _ask("pactl", "set-default-sink", self.name)
        self._wait_for(lambda sink: sink.is_default, "change its default output")

    def clear_leftovers(self) -> None:
        for sink in _listed("sinks"):
            if "rtsep.process" in sink and not psutil.pid_exists(int(sink["rtsep.process"])):
                if Sink(sink["Name"], sink["Description"], True) in self.sinks():
                    _ask("pactl", "set-default-sink", sink["rtsep.before"])
                _ask("pactl", "unload-module", sink["Owner Module"])

    def _pin(self, events: IO[bytes], speakers: str, on_loss: Callable[[], None]) -> None:
        """PulseAudio moves streams to each new default, and off a device that goes. ALSA cannot ask it not to."""
        with events:
            for event in events:
                if b"'change' on sink-input" in event:
                    is_home = self._move_back("sink-input", "sinks", speakers)
                elif b"'change' on source-output" in event:
                    is_home = self._move_back("source-output", "sources", self.monitor)
                else:
                    continue
                if not is_home:
                    on_loss()
                    return

    def _move_back(self, kind: str, devices: str, device: str) -> bool:
        """A move to where a stream already is does nothing."""
        ours = [stream["#"] for stream in _listed(f"{kind}s") if stream.get("rtsep.output") == self.name]
        if all(_ask("pactl", f"move-{kind}", number, device) is not None for number in ours):
            return True
        return any(each["Name"] == device for each in _listed(devices))  # the stream has only closed


def running_server(name: str) -> SoundServer | None:
    """PulseAudio comes first, since a PipeWire beside it may carry only video."""
    servers: Iterable[SoundServer] = (PulseAudio(name), PipeWire(name)) if sys.platform == "linux" else ()
    return next((server for server in servers if server.sinks()), None)


def _ask(*command: str) -> str | None:
    """What a tool prints. None if it is missing, or fails."""
    with suppress(OSError, subprocess.SubprocessError):
        english = os.environ | {"LC_ALL": "C"}
        done = subprocess.run(command, env=english, capture_output=True, timeout=_ANSWER_SECONDS, check=True)
        return done.stdout.decode(errors="replace")
    return None


def _listed(kind: str) -> list[dict[str, str]]:
    """The fields and properties of each of PulseAudio's objects, and its number as "#". Its JSON is only for ASCII."""
    _, *parts = re.split(r"^\w[\w ]* #(\d+)$", _ask("pactl", "list", kind) or "", flags=re.MULTILINE)
    return [
        dict(re.findall(r'^\t+([\w. ]+?)(?:: | = ")(.*?)"?$', text, re.MULTILINE)) | {"#": number}
        for number, text in zip(parts[::2], parts[1::2], strict=True)
    ]
