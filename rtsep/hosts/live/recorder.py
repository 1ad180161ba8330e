"""Recording the input and the stems, from the rings, on a thread that the audio path never waits for."""

import itertools
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.jit.counters import acquire
from rtsep.errors import RtsepError
from rtsep.file_names import file_name
from rtsep.io.atomic import cannot_write, real_path
from rtsep.io.audio.wav import WavFormat
from rtsep.io.devices.link import INPUT_FRAMES, Link, read_input, read_ring
from rtsep.io.locks import InUseError, locked

FLUSH_SECONDS = 0.2

_PIECE_FRAMES = 1 << 15


def take_paths(folder: Path, sources: Sequence[str]) -> list[Path]:
    """The input's file, then each source's."""
    name, stems = "input", [file_name(source) for source in sources]
    while name in (stem.casefold() for stem in stems):
        name += "_"
    return [folder / f"{each}.wav" for each in (name, *stems)]


class Take:
    """WAV files of one length, which are whole and valid after every `append`. They replace no file."""

    def __init__(self, paths: Sequence[Path], sample_rate: int, channels: int) -> None:
        self._format, self._frames = WavFormat(sample_rate, channels, 4, True), 0
        self._files = []
        with ExitStack() as locks, ExitStack() as undo:
            for path in paths:
                locks.enter_context(locked(path))
                file = path.open("xb", buffering=0)
                undo.callback(path.unlink)
                self._files.append(undo.enter_context(file))
            self._mark_length()
            undo.pop_all()
            self._locks = locks.pop_all()

    def append(self, columns: Floats) -> None:
        """Take (frames, files, channels)."""
        for file, samples in zip(self._files, columns.swapaxes(0, 1), strict=True):
            file.seek(self._size())
            data = memoryview(self._format.encode(samples))
            while data:
                data = data[file.write(data) :]
        self._frames += len(columns)
        self._mark_length()

    def close(self) -> None:
        """Cut off what a failed `append` left."""
        for file in self._files:
            with suppress(OSError), file:
                file.truncate(self._size())
        self._locks.close()

    def _mark_length(self) -> None:
        for file in self._files:
            file.seek(0)
            file.write(self._format.header(self._frames))

    def _size(self) -> int:
        return len(self._format.header(0)) + self._frames * self._format.frame_bytes


class Recorder:
    """The stems line up with the input. `end` says at which position the recording stops, if that is known."""

    def __init__(
        self,
        folder: Path,
        sources: Sequence[str],
        link: Link,
        stems: Floats,
        end: Callable[[], float],
        notify: Callable[[str], object],
    ) -> None:
        self.failure: str | None = None
        self.folders: list[Path] = []  # of the takes so far
        self._folder, self._sources, self._link, self._stems = folder, sources, link, stems
        self._end, self._notify = end, notify
        self._position, self._has_gap = 0, False
        self._cut, self._stopping = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="rtsep recorder", daemon=True)
        try:
            self._take: Take | None = self._next_take()
        except OSError as error:
            raise cannot_write(folder, error) from None

    def start(self) -> None:
        self._thread.start()

    def cut(self) -> None:
        """Close the files. What comes after goes into the next take."""
        self._cut.set()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join()

    def _run(self) -> None:
        stopping = False
        while not stopping and not self.failure:
            stopping, cut = self._stopping.wait(FLUSH_SECONDS), self._cut.is_set()
            try:
                self._drain()
            except (OSError, RtsepError) as error:
                cause = cannot_write(self._folder, error) if isinstance(error, OSError) else error
                self.failure = f"The recording has stopped. {cause}"
                self._notify(self.failure)
            if cut:
                self._cut.clear()
            if self._take and (stopping or cut or self.failure):
                self._take.close()
                self._take = None

    def _drain(self) -> None:
        link, delay = self._link, self._link.engine_delay
        ready = int(min(acquire(link.processed) - delay, self._end()))
        while (start := self._position) < ready:
            stop = min(start + _PIECE_FRAMES, ready)
            stems = read_ring(self._stems, start + delay, stop + delay)
            columns = np.concatenate([read_input(link, start, stop)[:, None], stems], axis=1)
            if acquire(link.captured) + link.period - start > INPUT_FRAMES:  # overwritten before it was read
                columns[:] = 0
                if not self._has_gap:
                    self._notify("The recording fell behind, and has a silent gap. Record to a faster disk.")
                self._has_gap = True
            self._take = self._take or self._next_take()
            self._take.append(columns)
            self._position = stop

    def _next_take(self) -> Take:
        """In the folder itself if no file is in the way, or else in the first free one of take-2, take-3 and so on."""
        top = real_path(self._folder)
        top.mkdir(parents=True, exist_ok=True)
        later = (self._folder / f"take-{number}" for number in itertools.count(2))
        for folder in itertools.chain([] if self.folders else [self._folder], later):
            with suppress(FileExistsError, InUseError):
                if folder != self._folder:
                    (top / folder.name).mkdir()
                paths = take_paths(real_path(folder), self._sources)
                take = Take(paths, int(self._link.sample_rate), int(self._link.width))
                break
        if folder != self._folder:
            self._notify(f"Recording to {folder}.")
        self.folders.append(folder)
        return take
