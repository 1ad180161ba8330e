"""`rtsep live`: a sound card's input, separated, to its outputs."""

import math
from pathlib import Path
from typing import Annotated

from typer import Option

from rtsep.cli import options
from rtsep.errors import RtsepError

_MAX_BUFFER_MS = 500


def live(
    device: Annotated[str | None, Option(metavar="NAME|N", help="The sound card; `rtsep devices` lists them.")] = None,
    input_device: Annotated[str | None, Option(metavar="NAME|N", help="Another device for the input.")] = None,
    output_device: Annotated[str | None, Option(metavar="NAME|N", help="Another for the output.")] = None,
    input_channel: options.InputChannelOption = 1,
    input: Annotated[Path | None, Option(metavar="FILE", help="Play a file, or - for a pipe, as the input.")] = None,
    route: Annotated[
        str | None, Option(metavar="stereo|sources", help="An upmix (the default), or each source on its own channel.")
    ] = None,
    outputs: Annotated[
        str | None, Option(metavar="N,N,...", help="Channels: left and right, or one for each source, as in 3,4,7.")
    ] = None,
    sources: options.SourcesOption = None,
    model: options.ModelOption = None,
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
    rate: options.RateOption = None,
    period: Annotated[
        int | None, Option(min=16, max=8192, metavar="FRAMES", help="Ask the driver for this; JACK has its own.")
    ] = None,
    buffer: Annotated[
        float | None, Option(metavar="MS", help="Time the engine has for each period: 15, or 5 at low latency.")
    ] = None,
    duration: Annotated[float | None, Option(metavar="SECONDS", help="Stop after this long.")] = None,
    record: Annotated[Path | None, Option(metavar="DIR", help="Record the input and each source there.")] = None,
    stats: Annotated[Path | None, Option(metavar="FILE", help="Store latency, load and dropouts as JSON.")] = None,
    save_model: options.SaveModelOption = None,
    save_preset: Annotated[
        Path | None, Option(metavar="FILE", help="Store the mixer and its MIDI map, at the end and on `w`.")
    ] = None,
    no_ui: Annotated[bool, Option("--no-ui", help="Print status lines in place of the mixer.")] = False,
    force: options.ForceOption = False,
) -> None:
    """Separate a live mono input: to a stereo upmix, or each source to its own output channel.

    In a terminal this opens a mixer. Ctrl-C ends it.

    \b
    Examples:
      rtsep live
      rtsep live --input old-record.flac
      rtsep live --device scarlett --model duo.npz --route sources --outputs 3,4 --record tonight
      rtsep live --preset nanokontrol2 --sources bass,drums,vocals,other --midi nanokontrol
    """
    chosen = options.chosen_preset(preset, sources, model, latency, phase, assignments)
    if duration is not None and not 0 < duration < math.inf:
        raise RtsepError(f"--duration cannot be {duration:g}: give the seconds, above 0.")
    if buffer is not None and not 0 <= buffer <= _MAX_BUFFER_MS:
        raise RtsepError(f"--buffer cannot be {buffer:g}: give from 0 to {_MAX_BUFFER_MS} ms.")
    if input and (input_device or input_channel != 1):
        raise RtsepError("--input plays a file in place of the device's input. Leave out the other --input options.")
    wanted = {} if input else {"input": input_device or device}

    from rtsep.cli.stage.show import Show

    Show(
        preset=chosen,
        moves=options.mixer_moves(gains, pans, mutes, width),
        route=route,
        outputs=None if outputs is None else outputs.split(","),
        devices=wanted | {"output": output_device or device},
        input_channel=input_channel,
        input=input,
        midi=midi,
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
