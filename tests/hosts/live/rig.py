"""Running `rtsep live` as a user would."""

import itertools
import json
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
import soundfile

_RUNS = itertools.count()


def missing(what):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def wait_until(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"not within {seconds} s"
        time.sleep(0.02)
    return result


def read_take(folder):
    """The files of a recording, by name. Each must be exactly as long as its header says."""
    files = {path.stem: soundfile.read(path, dtype="float32")[0] for path in folder.glob("*.wav")}
    for path in folder.glob("*.wav"):
        assert int.from_bytes(path.read_bytes()[4:8], "little") + 8 == path.stat().st_size
    stems = [samples for name, samples in files.items() if name != "input"]
    np.testing.assert_allclose(sum(stems), files["input"], atol=1e-4)
    return files


class Live:
    def __init__(self, options, folder, stdin=subprocess.DEVNULL, device="system"):
        self.lines, self._stats = [], folder / f"stats-{next(_RUNS)}.json"  # runs at once cannot share an output
        command = [sys.executable, "-m", "rtsep", "live", "--stats", self._stats, "--force"]
        command += ["--device", device] if device else []
        self.process = subprocess.Popen(
            [*command, *map(str, options)], cwd=folder, stdin=stdin, stderr=subprocess.PIPE, text=True
        )
        self._reader = threading.Thread(target=self._read)
        self._reader.start()

    def _read(self):
        for line in self.process.stderr:
            print(line, end="")  # for the report of a failure
            self.lines.append(line)

    def playing(self):
        self.says("Total latency", 120)
        return self

    def says(self, words, seconds=30, times=1):
        def said():
            ended = not self._reader.is_alive()
            found = [line for line in self.lines if words in line]
            assert len(found) >= times or not ended, "".join(self.lines)
            return len(found) >= times and found[-1]

        return wait_until(said, seconds)

    def ends(self, status=0):
        """Wait for the end, and return the statistics."""
        self.process.wait(30)
        self._reader.join()
        assert self.process.returncode == status, "".join(self.lines)
        assert "Traceback" not in "".join(self.lines)
        return json.loads(self._stats.read_text())

    def stop(self, how=signal.SIGINT):
        self.process.send_signal(how)
        return self.ends()

    def close(self):
        self.process.kill()
        self.process.wait()
        self._reader.join()
        self.process.stderr.close()


def patch(probe, outputs):
    probe.patch("PortAudio:in_0", [f"PortAudio:out_{number}" for number in range(outputs)])
    probe.listen(0.6)  # until what was sent before has left the engine and the buffer


def round_trip(probe, seconds=1.0):
    """The delay at which the channels add up to what was sent, which they must, and the channels."""
    from tools.soak.probe import delay_between

    sent, returned = probe.listen(seconds)
    delay = delay_between(sent, returned.sum(axis=1))
    error = returned.sum(axis=1)[delay:] - sent[:-delay]
    assert np.sum(error**2) < 1e-8 * np.sum(sent**2)
    return delay, returned
