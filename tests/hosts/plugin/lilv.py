"""Calling lilv, the library that Ardour and most others load LV2 plugins with."""

import ctypes
import ctypes.util
import functools
from ctypes import CFUNCTYPE, POINTER, c_char_p, c_uint32, c_void_p


class _Descriptor(ctypes.Structure):
    _fields_ = (
        ("uri", c_char_p),
        ("instantiate", c_void_p),
        ("connect_port", CFUNCTYPE(None, c_void_p, c_uint32, c_void_p)),
        ("activate", CFUNCTYPE(None, c_void_p)),
        ("run", CFUNCTYPE(None, c_void_p, c_uint32)),
        ("deactivate", CFUNCTYPE(None, c_void_p)),
    )


class Instance(ctypes.Structure):
    _fields_ = (("descriptor", POINTER(_Descriptor)), ("handle", c_void_p))


GetValue = CFUNCTYPE(c_void_p, c_char_p, c_void_p, POINTER(c_uint32), POINTER(c_uint32))
SetValue = CFUNCTYPE(None, c_char_p, c_void_p, c_void_p, c_uint32, c_uint32)


@functools.cache
def _library():
    return ctypes.CDLL(ctypes.util.find_library("lilv-0"))


def lilv(name, *arguments, returns=c_void_p):
    function = getattr(_library(), f"lilv_{name}")
    function.restype = returns
    return function(*(c_void_p(each) if isinstance(each, int) else each for each in arguments))


def text(node):
    return lilv("node_as_string", node, returns=c_char_p).decode()


_uris = {}


def urid(name):
    """The number of a URI, or of a name in LV2's extensions."""
    uri = name if isinstance(name, bytes) else f"http://lv2plug.in/ns/ext/{name}".encode()
    return _uris.setdefault(uri, (len(_uris) + 1, ctypes.create_string_buffer(uri)))[0]


def _pair(first, second):
    return (c_void_p * 2)(ctypes.cast(first, c_void_p), ctypes.cast(second, c_void_p))


_map = CFUNCTYPE(c_uint32, c_void_p, c_char_p)(lambda _, uri: urid(uri))
_unmap = CFUNCTYPE(c_void_p, c_void_p, c_uint32)(lambda _, number: ctypes.addressof([*_uris.values()][number - 1][1]))
_MAP_URI = c_char_p(b"http://lv2plug.in/ns/ext/urid#map")

MAP, UNMAP = _pair(None, _map), _pair(None, _unmap)
_FEATURE = _pair(_MAP_URI, MAP)
FEATURES = _pair(_FEATURE, None)
