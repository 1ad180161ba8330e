"""All that a page can ask for. Nothing here takes a path: rtsep itself chooses where a show or a mix is written."""

import asyncio
from typing import Any

from rtsep.engine.config.midi_map import LAST_PROGRAM, checked_mix_name
from rtsep.errors import RtsepError
from rtsep.hosts.live.preset_keeper import PresetKeeper
from rtsep.hosts.live.session import Session
from rtsep.hosts.live.show_files import preset_flag

_UNKNOWN = "rtsep does not know that command. Load the page again."


class Commands:
    def __init__(self, session: Session, keeper: PresetKeeper) -> None:
        self._session, self._keeper, self._controls = session, keeper, session.controls
        self._mixes = session.learner.surface.mixes
        self._saving = asyncio.Lock()

    async def obey(self, command: list[Any]) -> None:
        match command:
            case ["set", dict(moves)]:
                for key, value in moves.items():
                    self._set(key, value)
            case ["mix", *words]:
                self._work_mixes(words)
            case ["transport", *words]:
                self._work_transport(words)
            case ["rename", int(strip), str(name)] if strip in range(len(self._controls.sources)):
                self._session.rename(strip, name.strip())
            case ["save"]:
                async with self._saving:
                    path = await asyncio.to_thread(self._keeper.save)
                self._session.notices.tell(f"Saved the show. Next time, add {preset_flag(path.absolute())}")
            case _:
                raise RtsepError(_UNKNOWN)

    def _set(self, key: str, value: Any) -> None:
        """`key` is a strip's index or "main", a slash, and a control's name."""
        strip, _, name = key.partition("/")
        sources = {str(index): source for index, source in enumerate(self._controls.sources)}
        if strip != "main" and strip not in sources:
            raise RtsepError(_UNKNOWN)
        self._controls.set(sources.get(strip), **{name: value})

    def _work_mixes(self, words: list[Any]) -> None:
        mixes = self._mixes
        match words:
            case ["add", name]:
                name, current = checked_mix_name(name), mixes.current
                if current and name in ("", mixes.names.get(current)):
                    raise RtsepError(f"This mix is stored already, as number {current}. Name it to store it again.")
                if not (free := [each for each in range(1, LAST_PROGRAM + 1) if each not in mixes.stored]):
                    raise RtsepError(f"There are {LAST_PROGRAM} mixes already. Delete one.")
                reserved = {each.number for each in mixes.discarded}  # so that a deleted mix can return to its own
                mixes.store(number := min(free, key=lambda each: each in reserved))
                mixes.rename(number, name)
            case ["bring back", serial]:
                if not (discarded := next((each for each in mixes.discarded if each.serial == serial), None)):
                    raise RtsepError("That mix is back already, or no longer kept.")
                mixes.bring_back(discarded)
            case [_, number, *_] if type(number) is not int or number not in mixes.stored:
                raise RtsepError("There is no such mix. Store one first.")
            case ["recall", number]:
                mixes.recall(number)
            case ["store", number]:
                mixes.store(number)
            case ["rename", number, name]:
                mixes.rename(number, name)
            case ["remove", number]:
                mixes.remove(number)
            case _:
                raise RtsepError(_UNKNOWN)

    def _work_transport(self, words: list[Any]) -> None:
        transport, bounce = self._session.transport, self._session.bounce
        if not (transport and bounce):
            raise RtsepError("Only a file can be paused, looped or written. Start with --input FILE.")
        match words:
            case ["pause", bool(paused)]:
                transport.pause(paused)
            case ["seek", seconds]:
                transport.seek(_time(seconds, transport.duration))
            case ["loop", None]:
                transport.set_loop(None)
            case ["loop", [start, end]]:
                transport.set_loop((_time(start, transport.duration), _time(end, transport.duration)))
            case ["write"]:
                bounce.start()
            case _:
                raise RtsepError(_UNKNOWN)


def _time(seconds: Any, duration: float) -> float:
    if type(seconds) not in (int, float) or not seconds >= 0:
        raise RtsepError(_UNKNOWN)
    return float(min(seconds, duration))
