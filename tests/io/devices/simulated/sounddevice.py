"""Stands in for sounddevice in the driver's process: Windows or macOS, with the rules that PortAudio has there.

SIMULATED_SYSTEM names the system, and SIMULATED_SIGNAL the input channel that has a tone, if any. The stream calls
rtsep's own callback, and writes what it was opened with to stream.json.
"""

import ctypes
import json
import os
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np

WASAPI = "Windows WASAPI"

# For each host API, its devices' names, inputs, outputs and rates. The first of a side is its default.
SYSTEMS = {
    "windows": {
        "MME": [
            ("Microsoft Sound Mapper - Input", 2, 0, 44100),
            ("Analogue 1 + 2 (Scarlett 4i4 US", 2, 0, 44100),
            ("Microsoft Sound Mapper - Output", 0, 2, 44100),
            ("Speakers (Scarlett 4i4 USB)", 0, 4, 44100),
        ],
        "Windows DirectSound": [
            ("Primary Sound Capture Driver", 2, 0, 44100),
            ("Analogue 1 + 2 (Scarlett 4i4 USB)", 2, 0, 44100),
            ("Primary Sound Driver", 0, 2, 44100),
            ("Speakers (Scarlett 4i4 USB)", 0, 4, 44100),
        ],
        WASAPI: [
            ("Speakers (Scarlett 4i4 USB)", 0, 4, 48000),
            ("Headphones (Realtek(R) Audio)", 0, 2, 48000),
            ("Analogue 1 + 2 (Scarlett 4i4 USB)", 2, 0, 44100),
            ("Speakers (Scarlett 4i4 USB) [Loopback]", 4, 0, 48000),
        ],
        "Windows WDM-KS": [
            ("Analogue 1 + 2 (Scarlett 4i4 USB)", 2, 0, 44100),
            ("Speakers (Scarlett 4i4 USB)", 0, 4, 44100),
        ],
    },
    "macos": {"Core Audio": [("MacBook Pro Microphone", 1, 0, 48000), ("External Headphones", 0, 2, 48000)]},
}
# With a loopback device, which the user has made the default output.
_CABLE = [("CABLE Input (VB-Audio Virtual Cable)", 0, 2, 48000), ("CABLE Output (VB-Audio Virtual Cable)", 2, 0, 48000)]
_BLACKHOLE = [("BlackHole 2ch", 2, 2, 48000), ("Multi-Output Device", 0, 2, 48000)]
SYSTEMS["windows+cable"] = {api: _CABLE + rows for api, rows in SYSTEMS["windows"].items()}
SYSTEMS["macos+blackhole"] = {api: _BLACKHOLE + rows for api, rows in SYSTEMS["macos"].items()}
_APIS = SYSTEMS[os.environ.get("SIMULATED_SYSTEM", "windows")]
_PERIOD = 480
_CALLBACK = ctypes.CFUNCTYPE(
    ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_ulong, ctypes.c_void_p, ctypes.c_ulong, ctypes.c_void_p
)

default = SimpleNamespace(hostapi=0)
WasapiSettings = SimpleNamespace
_ffi = SimpleNamespace(from_buffer=lambda array: array.ctypes.data)


class PortAudioError(Exception):
    pass


def query_devices():
    keys = "hostapi", "name", "max_input_channels", "max_output_channels", "default_samplerate"
    rows = [(api, *row) for api, rows in enumerate(_APIS.values()) for row in rows]
    return [dict(zip(keys, row, strict=True), index=index) for index, row in enumerate(rows)]


def query_hostapis():
    def first(api, side):
        return next(
            each["index"] for each in query_devices() if each["hostapi"] == api and each[f"max_{side}_channels"]
        )

    return [
        {"name": name, "default_input_device": first(api, "input"), "default_output_device": first(api, "output")}
        for api, name in enumerate(_APIS)
    ]


class _StreamBase:
    latency = 0.01, 0.01

    def __init__(self, kind, *, samplerate, device, channels, callback, userdata, extra_settings=None, **_):
        devices = [query_devices()[number] for number in device]
        for each, side, count in zip(devices, ("input", "output"), channels, strict=True):
            if list(_APIS)[each["hostapi"]] == WASAPI:
                if count != each[f"max_{side}_channels"]:
                    raise PortAudioError("Error opening Stream: Invalid number of channels", -9998)
                if samplerate != each["default_samplerate"] and not getattr(extra_settings, "auto_convert", False):
                    raise PortAudioError("Error opening Stream: Invalid sample rate", -9997)
        Path("stream.json").write_text(json.dumps({"devices": [each["name"] for each in devices]}))
        self._thread = threading.Thread(target=self._run, args=(_CALLBACK(callback), userdata, samplerate, channels))
        self.active, self.start = True, self._thread.start

    def close(self):
        self.active = False
        self._thread.join()

    def _run(self, callback, userdata, rate, channels):
        input, output = (np.zeros((_PERIOD, count), np.float32) for count in channels)
        if channel := os.environ.get("SIMULATED_SIGNAL"):
            input[:, int(channel) - 1] = 0.1 * np.sin(2 * np.pi * 4 * np.arange(_PERIOD) / _PERIOD)
        times = np.zeros(3)
        while self.active:
            callback(input.ctypes.data, output.ctypes.data, _PERIOD, times.ctypes.data, 0, userdata)
            time.sleep(_PERIOD / rate)


def _terminate():
    pass
