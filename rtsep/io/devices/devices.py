"""Audio devices, and choosing among them."""

import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rtsep.errors import RtsepError, suggestion
from rtsep.io.devices.busy_cards import busy_cards

ALSA, JACK, WASAPI = "ALSA", "JACK Audio Connection Kit", "Windows WASAPI"  # as PortAudio names its host APIs

NO_DEVICE = "PortAudio finds no audio device. Connect one, or start JACK or PipeWire; the file commands need none."

_BUILT_IN_MICROPHONE = r"(built-?in|internal|macbook|imac).*mic|mic.*(built-?in|internal|array|realtek)|^hda .*analog"
_BUILT_IN_SPEAKERS = r"built-?in output|(built-?in|internal|mac).*speaker|speaker.*(internal|realtek)|^hda .*analog"
_LOOPBACK = "[Loopback]"  # newer PortAudios list each WASAPI output again, as an input with this mark
_STAND_INS = ("default", "sysdefault", "pulse", "pipewire")  # ALSA's names for whatever the desktop has chosen
DESKTOP_RATE = 48000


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

    @property
    def is_plugin(self) -> bool:
        """Whether it is one of ALSA's devices that are no card, such as `default`. Most lead to a sound server."""
        return self.api == ALSA and "hw:" not in self.name

    def is_same(self, other: "Device") -> bool:
        """Whether this is `other` plugged in again, when its number and its ALSA card's number may be new."""
        return len({(device.api, re.sub(r"\(hw:\d+", "", device.name)) for device in (self, other)}) == 1


class Choice(NamedTuple):
    input: Device | None
    output: Device | None

    def __str__(self) -> str:
        return " to ".join(dict.fromkeys(str(device) for device in self if device))

    @property
    def api(self) -> str:
        return next(device.api for device in self if device)

    @property
    def has_plugin(self) -> bool:
        return any(device and device.is_plugin for device in self)

    @property
    def sample_rate(self) -> int:
        """The output's. A desktop's server takes any rate, and PortAudio then lists 44100, which it would resample."""
        return next((each.sample_rate for each in reversed(self) if each and each.name not in _STAND_INS), DESKTOP_RATE)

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
    """A device for each side in `wanted`, by name or number. None takes a default that suits the other side.

    Windows lists each card under several host APIs. WASAPI is preferred, since its default, MME, is far slower.
    """
    if not devices:
        raise RtsepError(" ".join(map(str, busy_cards())) or NO_DEVICE)
    matches = {side: _matching(devices, side, name) for side, name in wanted.items()}
    shared_apis = set.intersection(*({device.api for device in found} for found in matches.values()))
    if shared_apis:
        apis = {WASAPI} & shared_apis or shared_apis
        matches = {side: [device for device in found if device.api in apis] for side, found in matches.items()}
    chosen = {side: _only(matches[side], side, name) for side, name in wanted.items() if name is not None}
    for side in wanted:
        if side not in chosen:
            chosen[side] = _default(matches[side], side, next(iter(chosen.values()), None))
    choice = Choice(chosen.get("input"), chosen.get("output"))
    if len({device.api for device in chosen.values()}) > 1:
        raise RtsepError(
            f"The input {choice.input} and the output {choice.output} are on different host APIs. "
            "Choose two on the same one from `rtsep devices`."
        )
    return choice


def check_channels(choice: Choice, input_channels: Sequence[int], outputs: int) -> None:
    if choice.input and (highest := max(input_channels)) > (most := choice.input.channels["input"]):
        remedy = f"Give --input-channel from 1 to {most}." if most > 1 else "It is mono: leave out --input-channel."
        raise RtsepError(f"{choice.input} has no input channel {highest}. {remedy}")
    if choice.output and outputs > (most := choice.output.channels["output"]):
        routes = "stereo or mono-sources" if len(input_channels) > 1 else "stereo"
        raise RtsepError(
            f"{choice.output} has {most} output channel{'s' * (most > 1)}, and this routing needs {outputs}. "
            f"Use --route {routes}, lower --outputs (sources may share one), or another --output-device."
        )


def _matching(devices: Sequence[Device], side: str, name: str | None) -> list[Device]:
    able = [device for device in devices if device.channels[side]]
    words = (name or "").casefold().split()
    is_number = len(words) == 1 and words[0].isdecimal()
    if any(device.api == JACK for device in able) and not (is_number or "alsa" in words):
        # ALSA's bridge to the same server has two channels and about twice the delay.
        able = [device for device in able if (device.api, device.name) != (ALSA, "jack")]
    if name is None:
        return able
    if is_number:
        found = [device for device in able if str(device.number) == name.strip()]
    else:
        exact = [device for device in able if device.name.casefold().split() == words]
        found = exact or [device for device in able if all(word in str(device).casefold() for word in words)]
    if not found:
        raise RtsepError(f"There is no {side} device {name!r}.{_why_missing(name, able)}")
    return found


def _why_missing(name: str, able: Sequence[Device]) -> str:
    for card in busy_cards():
        if all(word in f"{card.name} {ALSA}".casefold() for word in name.casefold().split()):
            return f" {card}"
    hint = suggestion(name, [device.name for device in able])
    in_use = ", but for ALSA's cards that another program is using" if sys.platform == "linux" else ""
    return f"{hint} `rtsep devices` lists them{in_use}."


def _only(found: Sequence[Device], side: str, name: str) -> Device:
    found = [device for device in found if _LOOPBACK not in device.name] or found
    if len(found) > 1:
        listed = "; ".join(f"{device.number} is {device}" for device in found)
        raise RtsepError(f"Several {side} devices match {name!r}: {listed}. Give the number.")
    return found[0]


def _default(devices: Sequence[Device], side: str, other: Device | None) -> Device:
    able = [device for device in devices if other is None or device.api == other.api]
    if not able:
        remedy = "Connect one, or play a file with --input FILE." if side == "input" else "Connect one."
        raise RtsepError(f"There is no {side} device{f' on {other.api}' if other else ''}. {remedy}")
    # "system" is the card of a JACK server that someone has started. PipeWire's JACK library has no such client, and
    # does not tell which of its own the desktop has chosen.
    able = [device for device in able if (device.api, device.name) == (JACK, "system")] or able
    return max(able, key=lambda device: (side in device.default_for, device.on_default_api))
