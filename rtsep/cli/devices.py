"""`rtsep devices`: list the audio devices and MIDI ports, or test a set-up."""

from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

from typer import Context, Option

from rtsep.cli import live, options
from rtsep.errors import RtsepError
from rtsep.io import console

if TYPE_CHECKING:
    from rtsep.io.devices.devices import Device

TEST_SECONDS = 8.0


def devices(
    context: Context,
    test: Annotated[bool, Option("--test", help="Play the set-up that the other options give, and report.")] = False,
    device: live.DeviceOption = None,
    input_device: live.InputDeviceOption = None,
    output_device: live.OutputDeviceOption = None,
    input_channel: options.InputChannelOption = None,
    input: live.InputOption = None,
    route: live.RouteOption = None,
    outputs: live.OutputsOption = None,
    sources: options.SourcesOption = None,
    model: options.ModelOption = None,
    preset: options.PresetOption = None,
    latency: options.LatencyOption = None,
    assignments: options.SetOption = None,
    rate: options.RateOption = None,
    period: live.PeriodOption = None,
    buffer: live.BufferOption = None,
    duration: Annotated[float, Option(metavar="SECONDS", help="How long the test plays.")] = TEST_SECONDS,
) -> None:
    """List the audio devices and MIDI ports, or test a live set-up.

    The numbers and names are those that `rtsep live` takes. The test plays as `rtsep live` would, and reports the
    input's level, the dropouts, and the period and buffer to use.

    \b
    Examples:
      rtsep devices
      rtsep devices --test --device scarlett --preset band
    """
    if not test:
        _refuse_options(context)
        try:
            _list_audio()
        finally:  # one kind of port is worth listing without the other
            _list_midi()
        return

    from rtsep.cli.show.rehearsal import report
    from rtsep.cli.show.show import Show

    channels = options.input_channels(input_channel)
    show = Show(
        preset=options.chosen_preset(preset, sources, model, latency, None, assignments),
        devices=live.wanted_devices(device, input_device, output_device, input, channels),
        route=route,
        outputs=None if outputs is None else outputs.split(","),
        input_channels=channels,
        names_channels=input_channel is not None,
        input=input,
        rate=rate,
        period=period,
        buffer_ms=buffer,
        seconds=duration,
        plain=True,
        is_test=True,
    )
    report(show.run())


def _refuse_options(context: Context) -> None:
    for parameter in context.command.params:
        if context.params.get(parameter.name or "") not in (parameter.default, None, (), []):
            raise RtsepError(f"{parameter.opts[0]} describes a set-up to test. Add --test, or leave it out.")


def _list_audio() -> None:
    from rtsep.io.devices.busy_cards import busy_cards
    from rtsep.io.devices.card import list_devices
    from rtsep.io.devices.devices import NO_DEVICE

    if audio := list_devices():
        console.table(("", "Audio device", "Host API", "In", "Out", "Hz", "Default"), _rows(audio))
    else:
        console.say(NO_DEVICE)
    for card in busy_cards():
        console.say(str(card))


def _rows(audio: "list[Device]") -> list[tuple[str, ...]]:
    from rtsep.io.devices.devices import choose

    defaults: dict[int, list[str]] = {device.number: [] for device in audio}
    for side in ("input", "output"):
        with suppress(RtsepError):  # no device has this side
            defaults[getattr(choose(audio, {side: None}), side).number].append(side)
    return [
        (
            str(device.number),
            device.name,
            device.api,
            *map(str, (*device.channels.values(), device.sample_rate)),
            ", ".join(defaults[device.number]),
        )
        for device in audio
    ]


def _list_midi() -> None:
    from rtsep.io.midi.ports import list_ports

    for side, option in (("input", "--midi"), ("output", "--midi-out")):
        console.say()
        try:
            ports = list_ports(side)
        except RtsepError as error:
            console.say(str(error))
            return
        if ports:
            rows = [(str(place), port.name, port.api) for place, port in enumerate(ports)]
            console.table(("", f"MIDI {side}", "API"), rows)
        else:
            console.say(f"There is no MIDI {side}. `{option} virtual` makes a port that other programs can connect to.")
