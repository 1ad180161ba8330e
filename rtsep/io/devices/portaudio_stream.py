"""Opening and keeping PortAudio's stream. Only the driver's process imports this."""

import os
from contextlib import nullcontext
from typing import Any

import sounddevice

from rtsep.io.devices.bursts import first_pace, recent_pace
from rtsep.io.devices.devices import ALSA, JACK, WASAPI
from rtsep.io.devices.host_apis import Buffering, buffering, server_buffering
from rtsep.io.devices.jack_ports import rename_ports
from rtsep.io.devices.link import attach_link, touch_pages
from rtsep.io.devices.portaudio_extensions import Extensions
from rtsep.io.devices.priority import callback_priority
from rtsep.io.driver_process import Message, Parent

_INVALID_RATE = -9997  # paInvalidSampleRate
_LONGEST_LATENCY = 10
_COMMON_RATES = (8000, 16000, 22050, 32000, 44100, 48000, 88200, 96000, 176400, 192000)
_MOST_BACKLOG_SECONDS = 0.1
_TRIAL_SECONDS = 5.0  # an idle PulseAudio sink can take two to wake


class Streamer:
    """Serves the link with one stream, as `Card.open` asks for it."""

    def __init__(self, extensions: Extensions, callback: int, request: Message) -> None:
        self._extensions, self._callback, self._request = extensions, callback, request
        self._link = link = attach_link(request["key"])
        touch_pages(link)
        self._api, self._rate = request["api"], int(link.sample_rate)
        self._channels = int(link.inputs), int(link.outputs)
        self._sides = {"device": request["devices"], "channels": self._channels, "dtype": "float32"}
        if self._api == WASAPI:  # or both sides must already be at this rate
            self._sides["extra_settings"] = sounddevice.WasapiSettings(auto_convert=True)

    def run(self, parent: Parent) -> None:
        try:
            plan = self._buffering()
            first_callback, stream = int(self._link.callbacks[0]), self._started(plan)
        except sounddevice.PortAudioError as error:
            if _INVALID_RATE in error.args:
                parent.send(rates=[rate for rate in _COMMON_RATES if self._takes(rate)])
            else:
                parent.send(refusal=str(error.args[0]).rpartition(": ")[2])
            return
        # PortAudio takes a period off each JACK port's latency, which for a program's port wraps round to hours.
        latencies = stream.latency if all(self._channels) else [stream.latency]
        seconds = sum(latency for latency in latencies if 0 < latency < _LONGEST_LATENCY)
        parent.send(latency=round(self._rate * seconds), first_callback=first_callback)
        self._keep(stream, plan, first_callback, parent)

    def _keep(self, stream: Any, plan: Buffering, first_callback: int, parent: Parent) -> None:
        """PulseAudio keeps the input that a stall or a drifting clock leaves unread, and only a new stream drops it."""
        can_fall_behind = self._request["is_plugin"] and all(self._channels)
        usual = allowed = (2 * float(plan.latency) + _MOST_BACKLOG_SECONDS) * self._rate if can_fall_behind else 0
        while not parent.gone.wait(0.1):
            if not stream.active:
                os._exit(1)  # the device is lost, and PortAudio may abort or hang if asked to close it
            if can_fall_behind and (pace := recent_pace(self._link, first_callback)):
                if pace.delay <= usual:
                    allowed = usual
                elif pace.delay > allowed:
                    allowed *= 2  # in case the delay is the device's own, as over Bluetooth
                    stream.close()
                    first_callback, stream = int(self._link.callbacks[0]), self._started(plan)
        stream.close()

    def _buffering(self) -> Buffering:
        """ALSA cannot tell a sound server's cycle. A trial stream with a long ring shows it, in its bursts."""
        period = self._request["period"]
        if not self._request["is_plugin"]:
            return buffering(self._api, self._rate, period)
        first_callback = int(self._link.callbacks[0])
        trial = self._started(server_buffering(self._rate, period, None))
        pace = first_pace(self._link, first_callback, _TRIAL_SECONDS, lambda: trial.active)
        trial.close()
        return server_buffering(self._rate, period, pace.period if pace else None)

    def _started(self, plan: Buffering) -> Any:
        inputs, outputs = self._channels
        if plan.periods:
            self._extensions.set_alsa_periods(plan.periods)
        with callback_priority() if self._api == ALSA else nullcontext():
            stream = sounddevice._StreamBase(
                "duplex" if inputs and outputs else "input" if inputs else "output",
                samplerate=self._rate,
                blocksize=plan.blocksize,
                latency=plan.latency,
                callback=self._callback,
                userdata=sounddevice._ffi.from_buffer(self._link.base),
                **self._sides,
            )
            if self._api == JACK:
                rename_ports(self._extensions.client_name(), self._request["ports"])
            stream.start()
        return stream

    def _takes(self, rate: int) -> bool:
        try:
            checks = sounddevice.check_input_settings, sounddevice.check_output_settings
            for check, channels in zip(checks, self._channels, strict=True):
                if channels:
                    check(samplerate=rate, **self._sides)
        except sounddevice.PortAudioError:
            return False
        return True
