"""The sound that a page can fetch: the mix that was last written, and the live one where there is no audio device."""

import asyncio
import os
from collections.abc import AsyncGenerator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

import numpy as np

from rtsep.engine.jit.counters import acquire
from rtsep.hosts.live.session import Session
from rtsep.io.devices.link import WET_FRAMES, read_ring
from rtsep.ui.remote.readings import FRAME_SECONDS

WRITTEN, LIVE = "written-mix", "live-mix"

_CHUNK_BYTES = 1 << 18


class Download(NamedTuple):
    headers: dict[str, str]
    chunks: AsyncGenerator[bytes, None]


def find_download(session: Session, name: str) -> Download | None:
    if name == LIVE and can_be_heard(session):
        return Download({"Content-Type": "application/octet-stream"}, _live_mix(session))
    if name == WRITTEN and session.bounce and (path := session.bounce.written):
        with suppress(OSError):
            headers = {
                "Content-Type": "audio/wav",
                "Content-Length": str(path.stat().st_size),
                "Content-Disposition": f"attachment; filename*=UTF-8''{quote(os.fsencode(path.name))}",
            }
            return Download(headers, _file(path))
    return None


def can_be_heard(session: Session) -> bool:
    return session.card.is_silent and session.controls.stereo


async def _file(path: Path) -> AsyncGenerator[bytes, None]:
    with path.open("rb") as file:
        while chunk := await asyncio.to_thread(file.read, _CHUNK_BYTES):
            yield chunk


async def _live_mix(session: Session) -> AsyncGenerator[bytes, None]:
    """Left and right, as little-endian float32. A reader that falls behind skips ahead."""
    link, sides = session.card.link, [session.controls.speakers[side] for side in ("left", "right")]
    position = acquire(link.processed)
    while True:
        await asyncio.sleep(FRAME_SECONDS)
        start, position = position, acquire(link.processed)
        mix = [read_ring(link.wet[side - 1], max(start, position - WET_FRAMES // 2), position) for side in sides]
        yield np.column_stack(mix).clip(-1, 1).astype("<f4").tobytes()
