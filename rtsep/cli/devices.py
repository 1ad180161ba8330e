"""`rtsep devices`: list the audio devices and MIDI inputs."""

from typing import TYPE_CHECKING

from rtsep.cli import console
from rtsep.errors import RtsepError

if TYPE_CHECKING:
    from rtsep.live.devices import Device


def devices() -> None:
    """List the audio devices and MIDI inputs, with the numbers and names that `rtsep live` takes.

    \b
    Example:
      rtsep devices
    """
    from rtsep.live.card import list_devices
    from rtsep.live.devices import NO_DEVICE

    try:
        if audio := list_devices():
            console.table(("", "Audio device", "Host API", "In", "Out", "Hz", "Default"), map(_row, audio))
        else:
            console.say(NO_DEVICE)
    finally:  # one kind of port is worth listing without the other
        _list_midi()


def _row(device: "Device") -> tuple[str, ...]:
    numbers = *device.channels.values(), device.sample_rate
    default = ", ".join(device.default_for) if device.on_default_api else ""
    return str(device.number), device.name, device.api, *map(str, numbers), default


def _list_midi() -> None:
    from rtsep.midi.ports import list_ports

    console.say()
    try:
        ports = list_ports()
    except RtsepError as error:
        console.say(str(error))
        return
    if ports:
        console.table(
            ("", "MIDI input", "API"), [(str(place), port.name, port.api) for place, port in enumerate(ports)]
        )
    else:
        console.say("There is no MIDI input. `--midi virtual` makes a port that other programs can send to.")
