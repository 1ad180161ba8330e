"""A host made of lilv, the library that Ardour and most others load LV2 plugins with."""

import ctypes
import ctypes.util
import functools
from ctypes import CFUNCTYPE, POINTER, c_bool, c_char_p, c_double, c_uint32, c_void_p

import numpy as np


class _Descriptor(ctypes.Structure):
    _fields_ = (
        ("uri", c_char_p),
        ("instantiate", c_void_p),
        ("connect_port", CFUNCTYPE(None, c_void_p, c_uint32, c_void_p)),
        ("activate", CFUNCTYPE(None, c_void_p)),
        ("run", CFUNCTYPE(None, c_void_p, c_uint32)),
        ("deactivate", CFUNCTYPE(None, c_void_p)),
    )


class _Instance(ctypes.Structure):
    _fields_ = (("descriptor", POINTER(_Descriptor)), ("handle", c_void_p))


@functools.cache
def _library():
    return ctypes.CDLL(ctypes.util.find_library("lilv-0"))


def lilv(name, *arguments, returns=c_void_p):
    function = getattr(_library(), f"lilv_{name}")
    function.restype = returns
    return function(*(c_void_p(each) if isinstance(each, int) else each for each in arguments))


def _text(node):
    return lilv("node_as_string", node, returns=c_char_p).decode()


class Lv2:
    """One instance, of the plugin with so many inputs.

    `controls` has a one-element array for each control port, `names` every port's name, and `groups` each audio port's.
    """

    def __init__(self, bundle, sample_rate, inputs=1):
        self._inputs = inputs
        self._world = world = lilv("world_new")
        lilv("world_load_bundle", world, lilv("new_uri", world, f"{bundle.as_uri()}/".encode()))
        plugins = lilv("world_get_all_plugins", world)
        place = lilv("plugins_begin", plugins)  # they are sorted by URI, so the mono one is first
        plugin = lilv("plugins_get", plugins, place if inputs == 1 else lilv("plugins_next", plugins, place))
        self.uri, self.name = _text(lilv("plugin_get_uri", plugin)), _text(lilv("plugin_get_name", plugin))
        self._instance = lilv("plugin_instantiate", plugin, c_double(sample_rate), None, returns=POINTER(_Instance))
        assert self._instance, "the plugin refused to load"
        self._plugin, self._handle = self._instance[0].descriptor[0], self._instance[0].handle

        defaults = np.zeros(lilv("plugin_get_num_ports", plugin, returns=c_uint32), np.float32)
        lilv("plugin_get_port_ranges_float", plugin, None, None, defaults.ctypes.data)
        audio = lilv("new_uri", world, b"http://lv2plug.in/ns/lv2core#AudioPort")
        group = lilv("new_uri", world, b"http://lv2plug.in/ns/ext/port-groups#group")
        self.controls, self.names, self.groups, self._audio = {}, [], [], []
        for index in range(len(defaults)):
            port = lilv("plugin_get_port_by_index", plugin, c_uint32(index))
            self.names.append(_text(lilv("port_get_name", plugin, port)))
            if lilv("port_is_a", plugin, port, audio, returns=c_bool):
                self._audio.append(index)
                self.groups.append((node := lilv("port_get", plugin, port, group)) and _text(node))
            else:
                self.controls[_text(lilv("port_get_symbol", plugin, port))] = defaults[index : index + 1]
                self._plugin.connect_port(self._handle, index, defaults[index:].ctypes.data)
        self._latency_port = defaults[lilv("plugin_get_latency_port_index", plugin, returns=c_uint32) :]
        self._plugin.activate(self._handle)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._plugin.deactivate(self._handle)
        lilv("instance_free", self._instance)
        lilv("world_free", self._world)

    @property
    def latency(self):
        return self._latency_port[0]

    def set(self, **values):
        for symbol, value in values.items():
            self.controls[symbol][0] = value

    def restart(self):
        self._plugin.deactivate(self._handle)
        self._plugin.activate(self._handle)

    def process(self, samples, *, in_place=False):
        """(frames,) or (frames, 2) -> (frames, outputs)"""
        buffers = np.full((len(self._audio), len(samples)), np.nan, np.float32)
        outputs = buffers[self._inputs :]
        inputs = (outputs if in_place else buffers)[: self._inputs]
        inputs[:] = samples.T
        for index, buffer in zip(self._audio, [*inputs, *outputs], strict=True):
            self._plugin.connect_port(self._handle, index, buffer.ctypes.data)
        self._plugin.run(self._handle, len(samples))
        return outputs.T
