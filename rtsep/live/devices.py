"""Audio devices, and choosing among them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rtsep.errors import RtsepError, suggestion

NO_DEVICE = "PortAudio finds no audio device. Connect one, or start JACK or PipeWire; the file commands need none."

_BUILT_IN_MICROPHONE = r"(built-?in|internal|macbook|imac).*mic|mic.*(built-?in|internal|array|realtek)|^hda .*analog"
_BUILT_IN_SPEAKERS = r"built-?in output|(built-?in|internal|mac).*speaker|speaker.*(internal|realtek)|^hda .*analog"
_STAND_INS = ("default", "sysdefault", "pulse", "pipewire")  # ALSA's names for whatever the desktop has chosen


@dataclass(frozen=True)
class Device:
    number: int
    name: str
    api: str
    channels: dict[str, int]  # by side: "input" and "output"
    sample_rate: int
    default_for: Sequence[str] = ()  # the sides for which it is its host API's default
    on_default_api: bool = True

    def __str__(self) -> str:
        return f"{self.name} ({self.api})"

    def is_same(self, other: "Device") -> bool:
        """Whether this is `other` plugged in again, when its number and its ALSA card's number may be new."""
        return len({(device.api, re.sub(r"\(hw:\d+", "", device.name)) for device in (self, other)}) == 1


class Choice(NamedTuple):
    input: Device | None
    output: Device | None

    def __str__(self) -> str:
        return " to ".join(dict.fromkeys(str(device) for device in self if device))

    @property
    def sample_rate(self) -> int:
        return next(device.sample_rate for device in reversed(self) if device)

    @property
    def will_howl(self) -> bool:
        """Whether the names show a computer's own microphone and its own speakers."""
        return bool(
            self.input
            and self.output
            and re.search(_BUILT_IN_MICROPHONE, self.input.name.lower())
            and re.search(_BUILT_IN_SPEAKERS, self.output.name.lower())
        )

    @property
    def may_howl(self) -> bool:
        return self.will_howl or all(device and device.name in _STAND_INS for device in self)


def choose(devices: Sequence[Device], wanted: dict[str, str | None]) -> Choice:
    """A device for each side in `wanted`, by name or number. None takes a default that suits the other side."""
    if not devices:
        raise RtsepError(NO_DEVICE)
    chosen = {side: _named(devices, side, name) for side, name in wanted.items() if name is not None}
    for side in wanted:
        if side not in chosen:
            chosen[side] = _default(devices, side, next(iter(chosen.values()), None))
    choice = Choice(chosen.get("input"), chosen.get("output"))
    if len({device.api for device in chosen.values()}) > 1:
        raise RtsepError(
            f"The input {choice.input} and the output {choice.output} are on different host APIs. "
            "Choose two on the same one from `rtsep devices`."
        )
    return choice


def check_channels(choice: Choice, inputs: int, outputs: int) -> None:
    if choice.input and not 1 <= inputs <= (most := choice.input.channels["input"]):
        raise RtsepError(f"{choice.input} has no input channel {inputs}. Give --input-channel from 1 to {most}.")
    if choice.output and outputs > (most := choice.output.channels["output"]):
        raise RtsepError(
            f"{choice.output} has {most} output channel{'s' * (most > 1)}, and this routing needs {outputs}. "
            "Use --route stereo, lower --outputs (sources may share one), or another --output-device."
        )


def _named(devices: Sequence[Device], side: str, name: str) -> Device:
    able = [device for device in devices if device.channels[side]]
    words = name.casefold().split()
    if name.strip().isdecimal():
        found = [device for device in able if str(device.number) == name.strip()]
    else:
        exact = [device for device in able if device.name.casefold().split() == words]
        found = exact or [device for device in able if all(word in str(device).casefold() for word in words)]
    if not found:
        hint = suggestion(name, [device.name for device in able])
        raise RtsepError(f"There is no {side} device {name!r}.{hint} `rtsep devices` lists them.")
    if len(found) > 1:
        listed = "; ".join(f"{device.number} is {device}" for device in found)
        raise RtsepError(f"Several {side} devices match {name!r}: {listed}. Give the number.")
    return found[0]


def _default(devices: Sequence[Device], side: str, other: Device | None) -> Device:
    able = [device for device in devices if device.channels[side] and (other is None or device.api == other.api)]
    if not able:
        remedy = "Connect one, or play a file with --input FILE." if side == "input" else "Connect one."
        raise RtsepError(f"There is no {side} device{f' on {other.api}' if other else ''}. {remedy}")
    return max(able, key=lambda device: (side in device.default_for, device.on_default_api))
