"""`rtsep live`: a sound card's input, separated, to its outputs."""

from pathlib import Path
from typing import Annotated

from typer import Option

from rtsep.cli import options
from rtsep.errors import RtsepError
from rtsep.hosts.live.limits import LONGEST_PERIOD, SHORTEST_PERIOD

DeviceOption = Annotated[str | None, Option(metavar="NAME|N", help="The sound card; `rtsep devices` lists them.")]
InputDeviceOption = Annotated[str | None, Option(metavar="NAME|N", help="Another device for the input.")]
OutputDeviceOption = Annotated[str | None, Option(metavar="NAME|N", help="Another for the output.")]
InputOption = Annotated[Path | None, Option(metavar="FILE", help="Play a file, or - for a pipe, as the input.")]
RouteOption = Annotated[
    str | None,
    Option("--route", metavar="ROUTE", help="stereo (the default), 5.1, quad, sources (each apart) or mono-sources."),
]
OutputsOption = Annotated[
    str | None, Option(metavar="N,N,...", help="Channels: of each loudspeaker, or of each source, as in 3,4,7.")
]
PeriodOption = Annotated[
    int | None,
    Option(
        min=SHORTEST_PERIOD, max=LONGEST_PERIOD, metavar="FRAMES", help="Ask the driver for this; JACK has its own."
    ),
]
BufferOption = Annotated[
    float | None, Option(metavar="MS", help="The engine's time for each period: 5 on JACK, else 15; 0 adds no delay.")
]


def live(
    device: DeviceOption = None,
    input_device: InputDeviceOption = None,
    output_device: OutputDeviceOption = None,
    input_channel: options.InputChannelOption = None,
    input: InputOption = None,
    system: Annotated[bool, Option("--system", help="Take whatever the computer plays as the input.")] = False,
    route: RouteOption = None,
    outputs: OutputsOption = None,
    sources: options.SourcesOption = None,
    model: options.ModelOption = None,
    spare: options.SpareOption = None,
    preset: options.PresetOption = None,
    latency: options.LatencyOption = None,
    phase: options.LivePhaseOption = None,
    assignments: options.SetOption = None,
    gains: options.GainOption = None,
    pans: options.PanOption = None,
    mutes: options.MuteOption = None,
    width: options.WidthOption = None,
    midi: Annotated[
        str | None, Option(metavar="NAME|N|virtual", help="A MIDI input. Controllers 20 to 27 set the gains.")
    ] = None,
    midi_out: Annotated[
        str | None, Option(metavar="NAME|N|virtual", help="A MIDI output, for a surface's lamps and motor faders.")
    ] = None,
    web: options.WebOption = None,
    osc: Annotated[
        str | None, Option(metavar="[HOST:]PORT", help="Take OSC messages, such as /source/bass/gain -6.")
    ] = None,
    notes_out: Annotated[
        str | None, Option(metavar="NAME|N|virtual", help="A MIDI output for the notes: each source has a channel.")
    ] = None,
    name: Annotated[
        str, Option("--name", metavar="NAME", help="Of the JACK client, MIDI ports and --system's output.")
    ] = "rtsep",
    rate: options.RateOption = None,
    period: PeriodOption = None,
    buffer: BufferOption = None,
    duration: Annotated[float | None, Option(metavar="SECONDS", help="Stop after this long.")] = None,
    record: Annotated[Path | None, Option(metavar="DIR", help="Record input and sources there, as a new take.")] = None,
    stats: Annotated[Path | None, Option(metavar="FILE", help="Store latency, load and dropouts as JSON.")] = None,
    save_model: options.SaveModelOption = None,
    save_preset: Annotated[
        Path | None, Option(metavar="FILE", help="Keep the mixer, its MIDI map and the soundcheck there.")
    ] = None,
    no_ui: Annotated[bool, Option("--no-ui", help="Print status lines in place of the mixer.")] = False,
    force: options.ForceOption = False,
) -> None:
    """Separate a live input, mono or stereo: to a stereo mix, or each source to its own outputs.

    In a terminal this opens a mixer. Ctrl-C ends it.

    \b
    Examples:
      rtsep live
      rtsep live --system --mute vocals
      rtsep live --input-channel 1,2 --mute vocals
      rtsep live --input old-record.flac
      rtsep live --sources violin,cello --spare 1 --save-preset duo.toml
      rtsep live --device scarlett --model duo.npz --route sources --outputs 3,4 --record tonight
      rtsep live --preset nanokontrol2 --sources bass,drums,vocals,other --midi nanokontrol
      rtsep live --preset band --web 0.0.0.0:8737 --osc 9000
      rtsep live --preset mackie --midi x-touch --midi-out x-touch
      rtsep live --sources flute,cello --notes-out virtual
    """
    from rtsep.cli.show.resuming import starting_preset
    from rtsep.io.preset_files import load_preset

    moves = options.mixer_moves(gains, pans, mutes, width)
    chosen = starting_preset(
        load_preset(preset),
        lambda base: options.chosen_preset(base, sources, model, latency, phase, assignments, spare=spare),
        [source for source, _, _ in moves if source],
        save_preset,
        force,
    )
    if system and (input or input_device):
        raise RtsepError(f"--system is the input. Leave out {'--input' if input else '--input-device'}.")
    channels = (1, 2) if system and input_channel is None else options.input_channels(input_channel)
    wanted = wanted_devices(device, input_device, output_device, input, channels)

    from rtsep.cli.show.show import Show
    from rtsep.io.devices.card import Card
    from rtsep.io.devices.system_card import SystemCard

    Show(
        preset=chosen,
        moves=moves,
        route=route,
        outputs=None if outputs is None else outputs.split(","),
        devices=wanted,
        card_kind=SystemCard if system else Card,
        input_channels=channels,
        names_channels=input_channel is not None,
        input=input,
        name=name,
        midi=midi,
        midi_out=midi_out,
        notes_out=notes_out,
        web=web,
        osc=osc,
        rate=rate,
        period=period,
        buffer_ms=buffer,
        seconds=duration,
        record=record,
        stats=stats,
        save_model=save_model,
        save_preset=save_preset,
        plain=no_ui,
        force=force,
    ).run()


def wanted_devices(
    device: str | None,
    input_device: str | None,
    output_device: str | None,
    input: Path | None,
    channels: tuple[int, ...],
) -> dict[str, str | None]:
    """The name given for each side that needs a device."""
    if input and input_device:
        raise RtsepError("--input plays a file in place of the device's input. Leave out --input-device.")
    if input and len(channels) == 1 and channels != (1,):
        raise RtsepError(
            "--input plays a file in mono or in stereo. Leave out --input-channel, or give two, as in 1,2."
        )
    return ({} if input else {"input": input_device or device}) | {"output": output_device or device}
