"""Reading the mixer's screen."""

import asyncio
import time


def screen(pilot):
    return "\n".join(strip.text for strip in pilot.app.screen._compositor.render_strips())


async def until(condition, report=str):
    deadline = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline, report()
        await asyncio.sleep(0.05)


async def shows(pilot, *words):
    await until(lambda: all(word in screen(pilot) for word in words), lambda: screen(pilot))
