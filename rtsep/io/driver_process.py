"""Audio and MIDI drivers run in processes of their own, which speak JSON, a message a line.

When a JACK server dies, PortAudio aborts its process on the next call; when one freezes, PortAudio and RtMidi hang.
Both also print to the terminal. A process can be killed and started again, while the show and its recordings go on.
"""

import json
import os
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from rtsep.errors import RtsepError

Message = dict[str, Any]

_ANSWER_SECONDS = 10.0
_EXIT_SECONDS = 2.0
_WAIT_SECONDS = 0.2  # at a time, since on Windows Ctrl-C does not interrupt a wait


class DriverProcess:
    """The parent's end. `driver` names it in errors."""

    def __init__(
        self, module: str, driver: str, *arguments: str, pass_fds: Sequence[int] = (), **environment: str
    ) -> None:
        self._driver = driver
        self._messages: queue.SimpleQueue[Message | None] = queue.SimpleQueue()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", module, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | environment | {"PYTHONPATH": os.pathsep.join(sys.path)},
            pass_fds=pass_fds,
            start_new_session=True,  # Ctrl-C is for the parent, which then closes things in order
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),  # the same on Windows: a console of its own
        )
        threading.Thread(target=self._read, name=module, daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def send(self, **message: Any) -> None:
        assert self._process.stdin
        with suppress(OSError, ValueError):  # it has ended, which `receive` reports
            self._process.stdin.write(json.dumps(message).encode() + b"\n")
            self._process.stdin.flush()

    def receive(self, seconds: float = _ANSWER_SECONDS) -> Message:
        """The next message. Raise RtsepError if it is an error, if none comes in time, or if the process has ended."""
        deadline = time.monotonic() + seconds
        while True:
            with suppress(queue.Empty):
                message = self._messages.get(timeout=_WAIT_SECONDS)
                break
            if time.monotonic() > deadline:
                raise RtsepError(f"{self._driver} does not answer. Restart the sound server, or replug the device.")
        if message is None:
            self._messages.put(None)
            raise RtsepError(f"{self._driver} stopped unexpectedly. Restart the sound server, or replug the device.")
        if "error" in message:
            raise RtsepError(message["error"])
        return message

    def close(self) -> None:
        """Ask it to end, and kill it if it does not. Any thread may call this, and more than once."""
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.close()
        try:
            self._process.wait(_EXIT_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def _read(self) -> None:
        assert self._process.stdout
        with self._process.stdout as lines:
            for line in lines:
                with suppress(ValueError):  # cut short by a kill
                    self._messages.put(json.loads(line))
        self._messages.put(None)


class Parent:
    """The driver process's end. The process ends soon after its parent does, whatever the driver is doing."""

    def __init__(self) -> None:
        self.gone = threading.Event()
        self._requests: queue.SimpleQueue[Message | None] = queue.SimpleQueue()
        self._questions, self._answers = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w")
        # On Windows, loading NumPy hangs for as long as a thread waits on standard input (NumPy's issue 24290).
        with open(os.devnull) as nothing:  # noqa: PTH123
            os.dup2(nothing.fileno(), 0)
        os.dup2(2, 1)  # what a driver prints is no message
        sys.excepthook = lambda kind, error, trace: self.send(error=f"A driver failed, with {error!r}. Start again.")
        threading.Thread(target=self._read, daemon=True).start()

    def send(self, **message: Any) -> None:
        with suppress(OSError):
            print(json.dumps(message), file=self._answers, flush=True)

    def requests(self) -> Iterator[Message]:
        """Each request as it comes, until the parent has gone."""
        return iter(self._requests.get, None)

    def pending(self) -> Iterator[Message]:
        """The requests that have come, without waiting for more."""
        while not self._requests.empty():
            if request := self._requests.get():
                yield request

    def _read(self) -> None:
        for line in self._questions:
            self._requests.put(json.loads(line))
        self.gone.set()
        self._requests.put(None)
        threading.Event().wait(_EXIT_SECONDS)
        os._exit(1)
