"""The process that holds PortAudio: it lists the devices, then runs one stream until that or its parent ends."""

import os
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from rtsep.driver_process import Message, Parent

_GET_PORTAUDIO = "Install it (apt install libportaudio2, or brew install portaudio); file commands work without it."
_INVALID_RATE = -9997
_LONGEST_LATENCY = 10
_COMMON_RATES = (8000, 16000, 22050, 32000, 44100, 48000, 88200, 96000, 176400, 192000)


def main(parent: Parent) -> None:
    try:
        import sounddevice
    except Exception as error:  # OSError without the library, PortAudioError when it cannot start
        parent.send(error=f"PortAudio, which plays and records, cannot be loaded: {error}. {_GET_PORTAUDIO}")
        return
    parent.send(devices=_devices(sounddevice))

    # On another thread, so that this one can always close PortAudio: a JACK server stalls on a client that is killed.
    loader = ThreadPoolExecutor(1)
    callback = None
    for request in parent.requests():
        callback = callback or loader.submit(_load_callback)  # an empty request asks only for this, to save time
        if request:
            while not (wait([callback], 0.05).done or parent.gone.is_set()):
                pass
            if callback.done():
                _stream(parent, sounddevice, callback.result().address, request)
            break
    sounddevice._terminate()


def _load_callback() -> Any:
    from rtsep.live.callback import compile_callback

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


def _stream(parent: Parent, sounddevice: Any, callback: int, request: Message) -> None:
    from rtsep.live.link import attach_link

    link = attach_link(request["key"])
    rate, inputs, outputs = int(link.sample_rate), int(link.inputs), int(link.outputs)
    sides = {"device": request["devices"], "channels": (inputs, outputs), "dtype": "float32"}
    try:
        # A block size of 0 takes the driver's own periods; any other adds a buffer and its delay.
        stream = sounddevice._StreamBase(
            "duplex" if inputs and outputs else "input" if inputs else "output",
            samplerate=rate,
            blocksize=0,
            latency=request["period"] / rate if request["period"] else "low",
            callback=callback,
            userdata=sounddevice._ffi.from_buffer(link.base),
            **sides,
        )
        stream.start()
    except sounddevice.PortAudioError as error:
        if _INVALID_RATE in error.args:
            parent.send(rates=[rate for rate in _COMMON_RATES if _takes(sounddevice, rate, sides)])
        else:
            parent.send(refusal=str(error.args[0]).rpartition(": ")[2])
        return
    # PortAudio takes a period off each JACK port's latency, which for a program's port wraps round to hours.
    latencies = stream.latency if inputs and outputs else [stream.latency]
    parent.send(latency=round(rate * sum(seconds for seconds in latencies if 0 < seconds < _LONGEST_LATENCY)))
    while not parent.gone.wait(0.1):
        if not stream.active:
            os._exit(1)  # the device is lost, and PortAudio may abort or hang if asked to close it
    stream.close()


def _takes(sounddevice: Any, rate: int, sides: Message) -> bool:
    try:
        checks = sounddevice.check_input_settings, sounddevice.check_output_settings
        for check, channels in zip(checks, sides["channels"], strict=True):
            if channels:
                check(samplerate=rate, **sides)
    except sounddevice.PortAudioError:
        return False
    return True


if __name__ == "__main__":
    main(Parent())
    os._exit(0)  # at once: tearing Numba down takes longer than all the rest
