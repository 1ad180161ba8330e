"""Telling how each take went, once, whichever face or controller asked for it."""

import threading

from rtsep.engine.processor.soundcheck import Soundcheck
from rtsep.hosts.live.notices import Notices

_LOOK_SECONDS = 0.1


class Verdicts:
    def __init__(self, soundcheck: Soundcheck, notices: Notices) -> None:
        self._soundcheck, self._notices = soundcheck, notices
        self._told = soundcheck.outcomes()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="rtsep verdicts", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join()
        self._tell()

    def _run(self) -> None:
        while not self._stopping.wait(_LOOK_SECONDS):
            self._tell()

    def _tell(self) -> None:
        before, self._told = self._told, self._soundcheck.outcomes()
        for strip, (old, new) in enumerate(zip(before, self._told, strict=True)):
            if new != old:
                report = self._soundcheck.report(strip)
                (self._notices.append if report.is_fault else self._notices.tell)(report.message)
