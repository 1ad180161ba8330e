"""PortAudio's functions for one host API, which sounddevice does not offer."""

import ctypes
import ctypes.util
from contextlib import suppress
from typing import Any


class Extensions:
    """Make it before importing sounddevice, which starts PortAudio. `name` is the one to take on JACK."""

    def __init__(self, name: str) -> None:
        self._name = ctypes.c_char_p(name.encode())  # PortAudio keeps the pointer
        self._library: Any = None
        with suppress(OSError, AttributeError, TypeError):  # there is no PortAudio, or it has no JACK
            self._library = ctypes.CDLL(ctypes.util.find_library("portaudio"))
            self._library.PaJack_SetClientName(self._name)

    def client_name(self) -> str:
        """JACK adds a number to a name that is taken."""
        given = ctypes.c_char_p()
        with suppress(AttributeError):
            self._library.PaJack_GetClientName(ctypes.byref(given))
        return (given.value or self._name.value or b"").decode()

    def set_alsa_periods(self, periods: int) -> None:
        self._library.PaAlsa_SetNumPeriods(periods)
