"""The sound card, as the main process sees it: a driver process, and the link that its callback serves."""

import os
import time
from contextlib import closing
from typing import TYPE_CHECKING

from rtsep.driver_process import DriverProcess
from rtsep.errors import RtsepError
from rtsep.live import shared_memory
from rtsep.live.devices import Choice, Device, check_channels, choose

if TYPE_CHECKING:
    from rtsep.live.link import Link

STALL_SECONDS = 1.0  # without a callback, after which the device counts as lost

_START_SECONDS = 60.0  # the first start compiles the callback
_FIRST_CALLBACKS = 3


def list_devices() -> list[Device]:
    with closing(_start_driver([])) as driver:
        return _listed(driver)


class Card:
    """Chooses devices for the sides in `wanted`: "input", "output" or both. Close it, whether or not it was opened."""

    link: "Link"

    def __init__(self, wanted: dict[str, str | None], period: int | None = None) -> None:
        self.latency = 0  # frames, in and out together, as the driver reports them
        self._period = period
        self._key = shared_memory.new_key()
        self._closed = False
        self._driver = _start_driver(shared_memory.descriptors(self._key))
        try:
            self.choice = choose(_listed(self._driver), wanted)
        except BaseException:
            self.close()
            raise
        self._driver.send()  # it loads the callback while this process loads the engine

    @property
    def alive(self) -> bool:
        return self._driver.alive

    def prepare(self, sample_rate: int, input_channel: int, outputs: int) -> None:
        """Make the link. Channels 1 to N are opened, since no other set opens on every host API."""
        from rtsep.live.link import attach_link

        check_channels(self.choice, input_channel, outputs)
        self.link = attach_link(self._key)
        self.link.sample_rate, self.link.outputs = sample_rate, outputs
        self.link.inputs = input_channel if self.choice.input else 0

    def open(self) -> None:
        """Start the callbacks, and wait for the first few, which show the period."""
        link, before = self.link, self.link.callbacks
        link.period = 0
        numbers = [device.number if device else None for device in self.choice]
        self._driver.send(key=self._key, devices=numbers, period=self._period)
        answer = self._driver.receive(_START_SECONDS)
        if "rates" in answer:
            rates = " or ".join(map(str, answer["rates"]))
            remedy = f"Give --rate {rates}." if rates else "Set the input and the output to one rate."
            raise RtsepError(f"{self.choice} cannot run at {link.sample_rate} Hz. {remedy}")
        if "refusal" in answer:
            raise RtsepError(
                f"Cannot open {self.choice}: {answer['refusal']}. Close what else uses it, or choose another --device."
            )
        self.latency = answer["latency"]
        deadline = time.monotonic() + 5 * STALL_SECONDS
        while link.callbacks < before + _FIRST_CALLBACKS:
            if time.monotonic() > deadline or not self.alive:
                raise RtsepError(f"{self.choice} opens, but no audio flows. Replug it, or choose another --device.")
            time.sleep(0.002)

    def reopen(self) -> None:
        """Try once to find and open the same devices. It takes a new process: PortAudio lists devices only once."""
        self._driver.close()
        self._driver = _start_driver(shared_memory.descriptors(self._key))
        try:
            if self._closed:
                raise RtsepError("The device was closed.")
            devices = _listed(self._driver)
            sides = self.choice._asdict().items()
            self.choice = Choice(*(old and _found_again(old, side, devices) for side, old in sides))
            check_channels(self.choice, self.link.inputs, self.link.outputs)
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


def _start_driver(descriptors: list[int]) -> DriverProcess:
    return DriverProcess("rtsep.live.portaudio_driver", "The audio driver", pass_fds=descriptors)


def _listed(driver: DriverProcess) -> list[Device]:
    return [Device(**fields) for fields in driver.receive()["devices"]]


def _found_again(old: Device, side: str, devices: list[Device]) -> Device:
    same = [device for device in devices if device.is_same(old) and device.channels[side]]
    if not same:
        raise RtsepError(f"{old} is not there.")
    return max(same, key=lambda device: device.name == old.name)
