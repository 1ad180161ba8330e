"""A private JACK server with no sound card behind it."""

import os
import secrets
import shutil
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

INPUTS, OUTPUTS = 2, 8
RATE = 48000
_METADATA = Path(f"/dev/shm/jack_db-{os.getuid()}")  # one for all of a user's servers; each deletes it when it ends


class Server:
    """A patient server waits for its clients, so that a busy machine slows the audio down and loses none of it."""

    def __init__(self, sample_rate: int = RATE, period: int = 256, *, patient: bool = False) -> None:
        self.sample_rate, self.period = sample_rate, period
        self.name = f"rtsep-{secrets.token_hex(4)}"
        self.environment = os.environ | {"JACK_DEFAULT_SERVER": self.name, "JACK_NO_AUDIO_RESERVATION": "1"}
        self._options = ["-S", "-t", "300"] if patient else []

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> None:
        try:
            self._launch()
        except subprocess.TimeoutExpired:  # a process that died inside the metadata left it locked, for every client
            self._end()
            shutil.rmtree(_METADATA)
            self._launch()

    def _launch(self) -> None:
        sizes = {"-r": self.sample_rate, "-p": self.period, "-C": INPUTS, "-P": OUTPUTS}
        driver = ["-d", "dummy", *(str(word) for option in sizes.items() for word in option)]
        command = ["jackd", "-n", self.name, "-R", *self._options, *driver]
        self.process = subprocess.Popen(
            command, env=self.environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        deadline = time.monotonic() + 20
        while "system:playback_1" not in self.ports():
            if self.process.poll() is not None or time.monotonic() > deadline:
                self._end()
                raise RuntimeError(f"This did not start: {' '.join(command)}")
            time.sleep(0.05)

    def stop(self) -> None:
        if self._end() != 0:
            # JACK has places for eight servers, and only a namesake can free that of one which was killed.
            self.start()
            self._end()
        for leftover in Path("/dev/shm").glob(f"jack*_{self.name}_*"):
            leftover.unlink(missing_ok=True)

    def _end(self) -> int:
        self.process.send_signal(signal.SIGCONT)
        self.process.terminate()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(3)
        self.process.kill()
        return self.process.wait()

    def ports(self) -> list[str]:
        """Their names, and their aliases."""
        return [line.strip() for line in self.run("jack_lsp", "-A").stdout.splitlines()]

    def run(self, *command: str) -> "subprocess.CompletedProcess[Any]":
        environment = self.environment | {"JACK_NO_START_SERVER": "1"}
        return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=20)
