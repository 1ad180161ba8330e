"""RtMidi, through either of its two Python bindings. Only the driver's process imports this.

python-rtmidi has no wheels past Python 3.12, and supriya-midi is installed there. Their clients have the same methods,
so this module gives one name to each of the few things that differ.
"""

import ctypes
from contextlib import suppress

try:
    import rtmidi as library

    compiled_apis = library.get_compiled_api
    JACK, CORE_MIDI, DUMMY = library.API_UNIX_JACK, library.API_MACOSX_CORE, library.API_RTMIDI_DUMMY
except ImportError as first_error:
    # Its Linux wheels bring a JACK library too old for today's servers. The system's, loaded first, takes its place.
    with suppress(OSError):
        ctypes.CDLL("libjack.so.0", ctypes.RTLD_GLOBAL)
    try:
        import supriya_midi as library
    except ModuleNotFoundError:
        raise first_error from None

    compiled_apis, _apis = library.get_compiled_apis, library.RtMidiAPI
    JACK, CORE_MIDI, DUMMY = _apis.UNIX_JACK, _apis.MACOSX_CORE, _apis.RTMIDI_DUMMY

MidiIn, MidiOut, RtMidiError = library.MidiIn, library.MidiOut, library.RtMidiError
api_name = library.get_api_display_name
