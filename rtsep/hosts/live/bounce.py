"""Writing the whole of a playing file, with the sources and the mix as they are now, on a thread of its own."""

import dataclasses
import os
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from pathlib import Path

from rtsep.arrays import Floats
from rtsep.engine.config.midi_map import MidiMap
from rtsep.engine.config.preset import Preset
from rtsep.engine.processor.chain import Chain
from rtsep.errors import RtsepError
from rtsep.hosts.live.notices import Notices
from rtsep.hosts.live.saved_strips import SavedStrips, with_present_mix
from rtsep.hosts.live.tape import Tape
from rtsep.hosts.rendering import render
from rtsep.io.atomic import check_writable, free_path, real_path
from rtsep.io.audio.layouts import usual_layout
from rtsep.io.audio.provenance import output_tags
from rtsep.io.audio.reading import BLOCK_FRAMES, AudioReader
from rtsep.io.audio.tags import Tags
from rtsep.io.audio.writing import open_output
from rtsep.io.model_file import Model
from rtsep.io.outputs import Outputs

_MOST_NAME_BYTES = 200


class Bounce:
    """The file goes beside the input, under a name that is free. `channels` index those of the input that play.

    The sound comes from the tape, and the tags are read at once, since the input may be replaced while it plays.
    """

    def __init__(self, chain: Chain, reader: AudioReader, tape: Tape, channels: list[int], notices: Notices) -> None:
        self.progress: float | None = None  # from 0 to 1, while a file is being written
        self.written: Path | None = None  # the last file that was finished
        self._chain, self._reader, self._channels, self._notices = chain, reader, channels, notices
        self._tape, self._tags = tape, Tags()
        with suppress(OSError):
            self._tags = output_tags(reader)
        self._lock, self._cancelled = threading.Lock(), threading.Event()
        self._thread: threading.Thread | None = None

    def start(self) -> Path:
        """Returns the file's name. How it went is told as a notice."""
        with self._lock:
            if self.progress is not None:
                raise RtsepError("The file is being written already. Wait until that is done.")
            path, (preset, model) = self._free_path(), self._as_it_is_now()
            try:
                check_writable(path)
            except RtsepError:
                raise RtsepError(
                    f"Cannot write beside {self._reader.name}. Play a copy in a folder of yours."
                ) from None
            self._tape.start()
            self.progress = 0.0
            self._thread = threading.Thread(target=self._run, args=(path, preset, model), name="rtsep bounce")
            self._thread.start()
        self._notices.tell(f"Writing {path}, with the sources and the mix as they are now.")
        return path

    def wait(self) -> None:
        while self._thread and self._thread.is_alive():
            self._thread.join(0.2)  # on Windows, Ctrl-C does not interrupt a wait

    def close(self) -> None:
        """Give up an unfinished file, and leave nothing of it."""
        self._cancelled.set()
        self.wait()

    def _free_path(self) -> Path:
        file = self._reader.excerpt.path
        stem = os.fsdecode(os.fsencode(file.stem)[:_MOST_NAME_BYTES])
        return free_path(file.with_name(f"{stem}{self._reader.excerpt.suffix}-mix.wav"))

    def _as_it_is_now(self) -> tuple[Preset, Model]:
        strips, settings = SavedStrips(self._chain), self._chain.engine.settings
        preset = strips.applied_to(with_present_mix(Preset(settings=settings), self._chain, MidiMap()))
        mixer = preset.mixer.in_layout(preset.mixer.route) if preset.mixer.speakers else preset.mixer
        return dataclasses.replace(preset, mixer=mixer), strips.model

    def _run(self, path: Path, preset: Preset, model: Model) -> None:
        try:
            with suppress(CancelledError):
                self._write(path, preset, model)
                self.written = path
                self._notices.tell(f"Wrote {path.name} in {real_path(path.parent)}")
        except RtsepError as error:
            self._notices.append(str(error))
        finally:
            self._tape.stop()
            self.progress = None

    def _write(self, path: Path, preset: Preset, model: Model) -> None:
        rate = self._reader.sample_rate
        chain = Chain.from_preset(rate, preset, model, inputs=len(self._channels))
        outputs, may_lower = chain.controls.outputs, lambda: not preset.mixer.master
        layout = usual_layout(outputs) if chain.controls.speaker_pairs > 1 else ()
        with (
            Outputs(force=False).writing(path),
            open_output(path, rate, outputs, layout=layout, tags=self._tags, may_lower=may_lower) as write,
        ):
            for output in render(chain.process, self._blocks(), chain.engine.latency):
                write(output.mix)

    def _blocks(self) -> Iterator[Floats]:
        tape, done = self._tape, 0
        while not tape.is_whole or done < tape.decoded_frames:
            if self._cancelled.is_set():
                raise CancelledError
            block = tape.read(done, BLOCK_FRAMES)
            yield block.take(self._channels, axis=1)
            done += len(block)
            self.progress = done / tape.frames
