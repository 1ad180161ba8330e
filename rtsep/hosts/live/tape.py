"""A file of any format, decoded once to a temporary file, so that a transport can go to any frame at once."""

import shutil
import tempfile
import threading
from collections.abc import Callable

import numpy as np

from rtsep.arrays import Floats
from rtsep.errors import RtsepError
from rtsep.io.audio.reading import AudioReader

WAVEFORM_PEAKS = 4000

_PEAK_FRAMES = 256
_SAMPLE_BYTES = 4
_ROOM = 2  # times the space that the tape needs must be free
_WAIT_SECONDS = 0.02


def has_room_for_tape(reader: AudioReader) -> bool:
    size = (reader.rough_seconds or 0) * reader.sample_rate * reader.channels * _SAMPLE_BYTES
    try:
        return shutil.disk_usage(tempfile.gettempdir()).free > _ROOM * size
    except OSError:
        return False


class Tape:
    """Decodes in the background, until each `start` has had its `stop`: a mix may be written after the sound has ended.

    The temporary file has no name, so a kill leaves nothing.
    """

    def __init__(self, reader: AudioReader, notify: Callable[[str], object]) -> None:
        self.sample_rate = reader.sample_rate
        self.decoded_frames, self.is_whole = 0, False
        self._reader, self._notify = reader, notify
        self._frame_bytes = reader.channels * _SAMPLE_BYTES
        self._peaks: list[Floats] = []  # of each _PEAK_FRAMES frames
        self._waveform, self._waveform_of = np.zeros(WAVEFORM_PEAKS, np.float32), (0, 0)
        self._progress = threading.Condition()  # it guards the file too
        self._stopping, self._users = threading.Event(), 0
        self._thread = threading.Thread(target=self._run, name="rtsep tape", daemon=True)

    @property
    def frames(self) -> int:
        """Until the tape is whole, this is what the file's header says."""
        stated = 0 if self.is_whole else round((self._reader.rough_seconds or 0) * self.sample_rate)
        return max(self.decoded_frames, stated, 1)

    @property
    def waveform(self) -> Floats:
        """The peaks of equal parts of the tape, at most 1. They are 0 where it has not been decoded yet."""
        if (state := (self.decoded_frames, self.frames)) != self._waveform_of:
            peaks = np.concatenate([*self._peaks, np.zeros(1, np.float32)])
            starts = np.arange(WAVEFORM_PEAKS) * state[1] // (WAVEFORM_PEAKS * _PEAK_FRAMES)
            self._waveform = np.maximum.reduceat(peaks, np.minimum(starts, len(peaks) - 1)).clip(max=1)
            self._waveform_of = state
        return self._waveform

    def start(self) -> None:
        with self._progress:
            if self._stopping.is_set():
                raise RtsepError(f"{self._reader.name} is no longer playing. Start it again.")
            self._users += 1
            if self._thread.ident is None:
                self._file = tempfile.TemporaryFile(buffering=0, prefix="rtsep-")  # noqa: SIM115
                self._thread.start()

    def stop(self) -> None:
        with self._progress:
            self._users -= 1
            if self._users:
                return
        self._stopping.set()
        self._thread.join()
        with self._progress:
            self._file.close()

    def read(self, start: int, frames: int) -> Floats:
        """Up to `frames` frames. There are none past the end, or if after a short wait they are still not decoded."""
        with self._progress:
            self._progress.wait_for(lambda: self.is_whole or start < self.decoded_frames, _WAIT_SECONDS)
            data = b""
            if start < self.decoded_frames and not self._file.closed:
                self._file.seek(start * self._frame_bytes)
                data = self._file.read(min(frames, self.decoded_frames - start) * self._frame_bytes)
        return np.frombuffer(data, np.float32).reshape(-1, self._reader.channels)

    def _run(self) -> None:
        try:
            for block in self._reader.blocks():
                if self._stopping.is_set():
                    break
                self._append(block)
        except RtsepError as error:
            self._notify(str(error))
        except OSError as error:
            self._notify(
                f"Only {self.decoded_frames / self.sample_rate:.0f} s of {self._reader.name} will play: "
                f"{error.strerror}. Free some space in {tempfile.gettempdir()}, and start again."
            )
        finally:
            self.is_whole = True

    def _append(self, block: Floats) -> None:
        levels = np.abs(block).max(axis=1)
        starts = np.arange(-self.decoded_frames % _PEAK_FRAMES, len(block), _PEAK_FRAMES)
        self._peaks.append(np.maximum.reduceat(levels, starts))
        data = memoryview(block.tobytes())
        with self._progress:
            self._file.seek(self.decoded_frames * self._frame_bytes)
            while data:
                data = data[self._file.write(data) :]
            self.decoded_frames += len(block)
            self._progress.notify_all()
