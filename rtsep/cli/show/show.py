"""One run of `rtsep live`, from its options to its last file.

The drivers' processes start before Numba is imported, so that they load while this one does.
"""

import math
import os
import sys
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from rtsep.engine.config.preset import Preset
from rtsep.engine.config.settings import check_streamable
from rtsep.engine.samples import checked_rate
from rtsep.engine.sources.source import COUNTING_SECONDS, LIVE_COUNTING_SECONDS
from rtsep.errors import RtsepError
from rtsep.hosts.auto_sources import counted
from rtsep.hosts.live.limits import LONGEST_BUFFER_MS, RELAXED_LATENCIES
from rtsep.io import console
from rtsep.io.audio.reading import AudioReader, open_audio, to_mono
from rtsep.io.devices.card import Card
from rtsep.io.devices.jack_ports import check_name, output_labels
from rtsep.io.midi.notes_port import NotesOutput
from rtsep.io.midi.ports import MidiInput, MidiOutput
from rtsep.io.outputs import Outputs
from rtsep.ui.remote.remotes import Remotes
from rtsep.ui.terminal.hangup import forgiving_screen, on_signals
from rtsep.ui.terminal.status_lines import follow, opening_lines, print_notices, print_qr_code, summary

if TYPE_CHECKING:
    from rtsep.engine.mixer.controls import Move
    from rtsep.engine.processor.chain import Chain
    from rtsep.hosts.live.preset_keeper import PresetKeeper
    from rtsep.hosts.live.session import Session

_SILENT = "There is no audio device, so this runs silently. `rtsep devices` says why. The page can play the sound."


@dataclass
class Show:
    preset: Preset
    devices: dict[str, str | None]
    card_kind: type[Card] = Card
    moves: "Sequence[Move]" = ()
    route: str | None = None
    outputs: list[str] | None = None
    input_channels: tuple[int, ...] = (1,)  # one, or a left and a right
    names_channels: bool = False  # whether the user chose those
    input: Path | None = None
    name: str = "rtsep"
    midi: str | None = None
    midi_out: str | None = None
    notes_out: str | None = None
    web: str | None = None  # [HOST:]PORT, or empty for the usual one
    osc: str | None = None
    rate: int | None = None
    period: int | None = None
    buffer_ms: float | None = None
    seconds: float | None = None
    record: Path | None = None
    stats: Path | None = None
    save_model: Path | None = None
    save_preset: Path | None = None
    plain: bool = False
    is_test: bool = False  # it is plain, but someone is there to ask
    may_be_silent: bool = False  # with no audio device, it still runs
    looped: bool = False  # the input file starts as one loop
    introduction: Sequence[str] = ()  # what the page says first
    force: bool = False

    def run(self) -> "Session":
        """Returns the session once it is over."""
        self._check_options()
        with ExitStack() as stack:
            self._claim_outputs(stack)
            remotes = stack.enter_context(closing(Remotes(self.web, self.osc)))
            reader = stack.enter_context(open_audio(self.input)) if self.input else None
            if reader:
                self._fit_channels(reader)
            preset = self._counted(reader)
            card = stack.enter_context(closing(self._card(hurried=preset.settings.latency not in RELAXED_LATENCIES)))
            midi = stack.enter_context(closing(MidiInput(self.midi, card.name))) if self.midi else None
            midi_out = stack.enter_context(closing(MidiOutput(self.midi_out, card.name))) if self.midi_out else None
            notes = stack.enter_context(closing(NotesOutput(self.notes_out, card.name))) if self.notes_out else None
            rate = checked_rate(card.choice.sample_rate if self.rate is None else self.rate)
            self._warn_of_feedback(card)
            with console.compiling():
                from rtsep.hosts.live.preset_keeper import PresetKeeper
                from rtsep.hosts.live.session import Session

                chain = self._make_chain(preset, rate)
                card.prepare(rate, self.input_channels, output_labels(chain.controls))
                session = Session(
                    chain,
                    card,
                    preset.midi,
                    midi=midi,
                    midi_out=midi_out,
                    notes_out=notes,
                    reader=reader,
                    record=self.record,
                    seconds=self.seconds,
                    buffer_ms=self.buffer_ms,
                )
                remotes.prepare(chain)
            keeper = PresetKeeper(preset, session, self.save_preset, self.save_model)
            if session.bounce:
                stack.callback(session.bounce.close)
            if self.looped and session.transport:
                session.transport.set_loop((0, session.transport.duration))
            if card.is_silent:
                session.notices.append(_SILENT)
            try:
                with on_signals(session.interrupt):
                    with keeper.watching():
                        self._play(session, keeper, remotes)
                    self._report(session, keeper)
                _finish_bounce(session)
            finally:
                keeper.check_outcome()  # which is the last line, whatever else has failed
        session.check_outcome()
        return session

    def _check_options(self) -> None:
        if self.seconds is not None and not 0 < self.seconds < math.inf:
            raise RtsepError(f"--duration cannot be {self.seconds:g}: give the seconds, above 0.")
        if self.buffer_ms is not None and not 0 <= self.buffer_ms <= LONGEST_BUFFER_MS:
            raise RtsepError(f"--buffer cannot be {self.buffer_ms:g}: give from 0 to {LONGEST_BUFFER_MS} ms.")
        check_name(self.name)
        check_streamable(self.preset.settings)
        self.preset.mixer.routed(self.route, None, ())

    def _card(self, *, hurried: bool) -> Card:
        try:
            return self.card_kind(self.devices, self.period, name=self.name, hurried=hurried)
        except RtsepError:
            if not self.may_be_silent:
                raise
        from rtsep.io.devices.silent_card import SilentCard

        return SilentCard(self.name)

    def _fit_channels(self, reader: AudioReader) -> None:
        """Unless channels are named, a stereo file plays in stereo. Any other is folded to mono, to be upmixed."""
        name, channels, highest = reader.name, reader.channels, max(self.input_channels)
        if highest > channels:
            remedy = f"Give two from 1 to {channels}." if channels > 1 else "It is mono: leave out --input-channel."
            raise RtsepError(f"{name} has no channel {highest}. {remedy}")
        if not self.names_channels and channels == 2 and not reader.has_equal_channels():
            self.input_channels = (1, 2)
        elif len(self.input_channels) == 1 and channels > 1:
            console.note(
                f"{name} has {channels} channels. They are folded to mono; --input-channel 1,2 plays it in stereo."
            )
            reader.fold_to_mono(at_once=True)

    def _make_chain(self, preset: Preset, rate: int) -> "Chain":
        from rtsep.engine.mixer.controls import apply_moves
        from rtsep.engine.processor.chain import Chain
        from rtsep.hosts.live.recorder import take_paths
        from rtsep.io.model_file import as_model

        model, inputs = as_model(preset.model), len(self.input_channels)
        chain = Chain.from_preset(rate, preset, model, inputs=inputs, route=self.route, outputs=self.outputs)
        names, first_names = chain.engine.names, preset.start.strips if preset.start else ()
        renamed = {first: now for first, now in zip(first_names, names, strict=False) if first not in names}
        apply_moves([(name and renamed.get(name, name), key, to) for name, key, to in self.moves], chain.controls)
        if self.record:
            self._check_recording(take_paths(self.record, chain.engine.names))
        return chain

    def _play(self, session: "Session", keeper: "PresetKeeper", remotes: Remotes) -> None:
        from rtsep.hosts.live.show_files import recovery_advice

        advice = [] if self.is_test else recovery_advice(self.preset)
        # A terminal or a log pipe that has closed ends the show, with all still saved. Rich exits on a broken pipe.
        with (
            session.playing(),
            remotes.serving(session, keeper, self.introduction),
            console.advice_to(session.notices.append),
            suppress(OSError, SystemExit),
        ):
            addresses, qr_code = remotes.lines(), remotes.qr_code()
            print_qr_code(qr_code)
            for line in advice + addresses + opening_lines(session):
                console.note(line)
            if (
                self._is_attended
                and not self.plain
                and console.stdout.is_terminal
                and not console.stdout.is_dumb_terminal
            ):
                from rtsep.ui.terminal.mixer_app import MixerApp

                for line in advice:  # the mixer hides what was printed
                    session.notices.append(line)
                with forgiving_screen():
                    if not MixerApp(session, keeper, addresses, qr_code).run():
                        session.notices.append("The mixer has failed, but the sound goes on.")
            follow(session)

    def _report(self, session: "Session", keeper: "PresetKeeper") -> None:
        try:
            if self.stats:
                session.status().save(self.stats)
        finally:
            print_notices(session)
        console.note(summary(session.status()))
        takes = session.recorder.folders if session.recorder else []
        if written := [path for path in (*takes, self.stats, *keeper.written) if path]:
            console.note(f"Wrote {', '.join(map(str, written))}.")

    @property
    def _is_attended(self) -> bool:
        return os.isatty(0) and sys.stdout.isatty() and sys.stderr.isatty()

    def _claim_outputs(self, stack: ExitStack) -> None:
        """Find out now, not after the show, what cannot be written."""
        saved, loaded, inputs = self.save_preset, self.preset.origin, [self.input, *self.preset.models]
        carries_on = self.preset.is_from(saved)
        stack.enter_context(Outputs(force=True, inputs=inputs).claimed(self.stats, self.save_model, saved))
        Outputs(force=self.force, inputs=[loaded]).check(self.stats, self.save_model, None if carries_on else saved)

    def _check_recording(self, paths: list[Path]) -> None:
        """The recorder finds a free take by itself, but the files of the show's end must not replace it."""
        Outputs(force=True).check(self.stats, self.save_model, self.save_preset, *paths)

    def _warn_of_feedback(self, card: Card) -> None:
        remedy = "Use headphones, another --device, or --input FILE."
        if card.choice.will_howl:
            console.warn(f"{card.choice} joins the built-in microphone to the built-in speakers: feedback. {remedy}")
            if self._is_attended and (self.is_test or not self.plain):
                typer.confirm("Start anyway?", abort=True, err=True)
        elif card.choice.may_howl:
            console.warn(f"If the default devices are the built-in microphone and speakers, they will howl. {remedy}")

    def _counted(self, reader: AudioReader | None) -> Preset:
        if self.preset.settings.sources != "auto":
            return self.preset
        if reader:
            rate = reader.sample_rate
            seconds = LIVE_COUNTING_SECONDS if reader.file is None else COUNTING_SECONDS
            heard = reader.peek(seconds * rate)[:, [channel - 1 for channel in self.input_channels]]
        else:
            from rtsep.hosts.live.capture import open_capture

            seconds = LIVE_COUNTING_SECONDS
            with open_capture(self.devices["input"], self.input_channels, self.rate, self.card_kind) as capture:
                console.note(f"Listening for {seconds} s to count the sources: everyone play.")
                with console.progress("Listening", seconds) as advance:
                    heard, rate = capture.record(seconds, advance), capture.sample_rate
        if not heard.any():
            console.warn("The input was silent, so the count of sources is a guess. Play, or give --sources N.")
        with console.compiling():
            return counted(self.preset, to_mono(heard), rate)


def _finish_bounce(session: "Session") -> None:
    if session.bounce and session.bounce.progress is not None:
        console.note("Finishing the file that is being written. Ctrl-C gives it up.")
        session.bounce.wait()
    print_notices(session)
