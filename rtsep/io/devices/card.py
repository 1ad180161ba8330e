"""The sound card, as the main process sees it: a driver process, and the link that its callback serves."""

import os
from collections.abc import Sequence
from contextlib import closing, suppress
from typing import TYPE_CHECKING

from rtsep.errors import RtsepError
from rtsep.io.devices import shared_memory
from rtsep.io.devices.devices import ALSA, JACK, Choice, Device, check_channels, choose
from rtsep.io.devices.host_apis import SERVER_PERIOD, SHORT_SERVER_PERIOD, channels_to_open
from rtsep.io.devices.jack_ports import port_names
from rtsep.io.driver_process import DriverProcess

if TYPE_CHECKING:
    from rtsep.io.devices.bursts import Pace
    from rtsep.io.devices.link import Link

STALL_SECONDS = 1.0  # without a callback, after which the device counts as lost

_START_SECONDS = 60.0  # the first start compiles the callback
_FLOW_SECONDS = 10.0


class WrongRateError(RtsepError):
    """The devices cannot run at the link's rate. `rates` are those that they can."""

    rates: Sequence[int] = ()


def list_devices() -> list[Device]:
    with closing(_start_driver("rtsep-devices", [])) as driver:
        return [Device(**fields) for fields in driver.receive()["devices"]]


class Card:
    """Chooses devices for the sides in `wanted`: "input", "output" or both. Close it, whether or not it was opened.

    `period` is the user's wish. Without one, `hurried` asks a sound server for a shorter period than usual.
    """

    link: "Link"
    name: str  # as JACK gave it, or else as asked for
    is_silent = False  # whether it only stands in for a device
    how_to_feed: str | None = None  # what the user must do, if the input is no socket

    def __init__(
        self, wanted: dict[str, str | None], period: int | None = None, *, name: str = "rtsep", hurried: bool = False
    ) -> None:
        self.latency = 0  # frames, in and out together
        self.asked_period, self._asked_name, self._wanted = period, name, wanted
        self._server_period = period or (SHORT_SERVER_PERIOD if hurried else SERVER_PERIOD)
        self._first_callback = 0
        self._key = shared_memory.new_key()
        self._closed = False
        self._driver = self._new_driver()
        try:
            self.choice = self._choose(self._listed())
        except BaseException:
            self.close()
            raise
        self._driver.send()  # it loads the callback while this process loads the engine

    @property
    def alive(self) -> bool:
        return self._driver.alive

    def prepare(self, sample_rate: int, input_channels: Sequence[int], outputs: Sequence[str]) -> None:
        """Make the link. `outputs` says what each channel carries, from the first to the last that is needed."""
        from rtsep.io.devices.link import attach_link, choose_inputs

        check_channels(self.choice, input_channels, len(outputs))
        self._input_channels, self._outputs = input_channels, outputs
        self.link = link = attach_link(self._key)
        link.sample_rate = sample_rate
        choose_inputs(link, input_channels)

    def open(self) -> None:
        """Start the callbacks, and wait for the first few, which show the period."""
        from rtsep.io.devices.bursts import first_pace
        from rtsep.io.devices.link import touch_pages

        link, choice = self.link, self.choice
        link.inputs, link.outputs = channels_to_open(choice, max(self._input_channels), len(self._outputs))
        touch_pages(link)
        self._driver.send(
            key=self._key,
            api=choice.api,
            devices=[device.number if device else None for device in choice],
            is_plugin=choice.has_plugin,
            period=self._server_period if choice.has_plugin else self.asked_period,
            ports=port_names(int(link.inputs), self._input_channels, self._outputs),
        )
        answer = self._driver.receive(_START_SECONDS)
        if "rates" in answer:
            rates = " or ".join(map(str, answer["rates"]))
            remedy = f"Give --rate {rates}." if rates else "Set the input and the output to one rate."
            error = WrongRateError(f"{choice} cannot run at {link.sample_rate} Hz. {remedy}")
            error.rates = [choice.sample_rate] if choice.api == JACK else answer["rates"]
            raise error
        if "refusal" in answer:
            raise RtsepError(
                f"Cannot open {choice}: {answer['refusal']}. Close what else uses it, or choose another --device."
            )
        self._first_callback = answer["first_callback"]
        pace = first_pace(link, self._first_callback, _FLOW_SECONDS, lambda: self.alive)
        if pace is None:
            raise RtsepError(f"{choice} opens, but no audio flows. Replug it, or choose another --device.")
        self.latency, link.period = answer["latency"], pace.period
        if choice.api == JACK and all(choice):  # PortAudio leaves out a period each way, but a loop takes at least one
            self.latency = max(self.latency, pace.period)
        self.adopt(pace)

    def pace(self) -> "Pace | None":
        """How the open stream has lately been running."""
        from rtsep.io.devices.bursts import recent_pace

        return recent_pace(self.link, self._first_callback)

    def adopt(self, pace: "Pace") -> None:
        """Take this for the device's period and delay from now on."""
        if self.choice.api == ALSA:  # PortAudio reports both rings as if they were full, and nothing of a server
            self.latency = max(pace.delay, 0)
        elif self.choice.api == JACK:  # it is reported once, and is a number of periods
            self.latency = round(self.latency * pace.period / int(self.link.period))
        self.link.period = pace.period

    def find_again(self) -> bool:
        """Whether the same devices are there. It takes a new process: PortAudio lists devices only once."""
        self._driver.close()
        with suppress(RtsepError):
            self._driver = self._new_driver()
            if not self._closed:
                self.choice = self._choose_again(self._listed())
                return True
        self._driver.close()
        return False

    def reopen(self) -> None:
        """Try once to open what `find_again` has found."""
        try:
            check_channels(self.choice, self._input_channels, len(self._outputs))
            self.open()
        except RtsepError:
            self._driver.close()
            raise

    def stop(self) -> None:
        """End the callbacks, and any `reopen` that another thread is waiting in."""
        self._closed = True
        self._driver.close()

    def close(self) -> None:
        self.stop()
        for descriptor in shared_memory.descriptors(self._key):
            os.close(descriptor)

    def _new_driver(self, descriptors: Sequence[int] = (), **environment: str) -> DriverProcess:
        return _start_driver(self._asked_name, [*shared_memory.descriptors(self._key), *descriptors], **environment)

    def _choose(self, devices: Sequence[Device]) -> Choice:
        return choose(devices, self._wanted)

    def _choose_again(self, devices: Sequence[Device]) -> Choice:
        return Choice(*(old and _found_again(old, side, devices) for side, old in self.choice._asdict().items()))

    def _listed(self) -> list[Device]:
        answer = self._driver.receive()
        self.name = answer["name"]
        return [Device(**fields) for fields in answer["devices"]]


def _start_driver(name: str, descriptors: list[int], **environment: str) -> DriverProcess:
    return DriverProcess(
        "rtsep.io.devices.portaudio_driver", "The audio driver", name, pass_fds=descriptors, **environment
    )


def _found_again(old: Device, side: str, devices: Sequence[Device]) -> Device:
    same = [device for device in devices if device.is_same(old) and device.channels[side]]
    if not same:
        raise RtsepError(f"{old} is not there.")
    return max(same, key=lambda device: device.name == old.name)
