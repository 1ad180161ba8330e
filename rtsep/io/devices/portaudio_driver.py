"""The process that holds PortAudio: it lists the devices, then runs one stream until that or its parent ends.

Its argument is the name to take on JACK.
"""

import os
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from rtsep.io.devices.portaudio_extensions import Extensions
from rtsep.io.driver_process import Message, Parent

_GET_PORTAUDIO = "Install it (apt install libportaudio2, or brew install portaudio); file commands work without it."


def main(parent: Parent, name: str) -> None:
    extensions = Extensions(name)
    try:
        import sounddevice
    except Exception as error:  # OSError without the library, PortAudioError when it cannot start
        parent.send(error=f"PortAudio, which plays and records, cannot be loaded: {error}. {_GET_PORTAUDIO}")
        return
    parent.send(devices=_devices(sounddevice), name=extensions.client_name())

    # On another thread, so that this one can always close PortAudio: a JACK server stalls on a client that is killed.
    loader = ThreadPoolExecutor(1)
    callback = None
    for request in parent.requests():
        callback = callback or loader.submit(_load_callback)  # an empty request asks only for this, to save time
        if request:
            while not (wait([callback], 0.05).done or parent.gone.is_set()):
                pass
            if callback.done():
                from rtsep.io.devices.portaudio_stream import Streamer

                Streamer(extensions, callback.result().address, request).run(parent)
            break
    sounddevice._terminate()


def _load_callback() -> Any:
    from rtsep.io.devices.callback import compile_callback

    return compile_callback()


def _devices(sounddevice: Any) -> list[Message]:
    apis = sounddevice.query_hostapis()
    return [
        {
            "number": device["index"],
            "name": device["name"],
            "api": apis[device["hostapi"]]["name"],
            "channels": {side: device[f"max_{side}_channels"] for side in ("input", "output")},
            "sample_rate": round(device["default_samplerate"]),
            "default_for": [
                side
                for side in ("input", "output")
                if apis[device["hostapi"]][f"default_{side}_device"] == device["index"]
            ],
            "on_default_api": device["hostapi"] == sounddevice.default.hostapi,
        }
        for device in sounddevice.query_devices()
    ]


if __name__ == "__main__":
    main(Parent(), sys.argv[1])
    os._exit(0)  # at once: tearing Numba down takes longer than all the rest
