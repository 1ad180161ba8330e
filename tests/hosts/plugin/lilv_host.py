"""A host made of lilv."""

import ctypes
import struct
from ctypes import POINTER, c_bool, c_char_p, c_double, c_float, c_uint32

import numpy as np

from tests.hosts.plugin.lilv import FEATURES, MAP, UNMAP, GetValue, Instance, SetValue, lilv, text, urid

_PLAIN_AND_PORTABLE = c_uint32(3)


class Lv2:
    """One instance, of the plugin with so many inputs.

    `controls` has a one-element array for each control port, `names` and `symbols` are every port's, and `groups` each
    audio port's. `midi` gathers (frame, status, pitch, velocity). `room` is how many events a run has room for.
    """

    def __init__(self, bundle, sample_rate, inputs=1):
        self._inputs, self._frames = inputs, 0
        self.midi, self.room, self.is_dirty = [], 1000, False
        self._world = world = lilv("world_new")
        lilv("world_load_bundle", world, lilv("new_uri", world, f"{bundle.as_uri()}/".encode()))
        plugins = lilv("world_get_all_plugins", world)
        place = lilv("plugins_begin", plugins)  # they are sorted by URI, so the mono one is first
        plugin = lilv("plugins_get", plugins, place if inputs == 1 else lilv("plugins_next", plugins, place))
        self.uri, self.name = text(lilv("plugin_get_uri", plugin)), text(lilv("plugin_get_name", plugin))
        self._instance = lilv("plugin_instantiate", plugin, c_double(sample_rate), FEATURES, returns=POINTER(Instance))
        assert self._instance, "the plugin refused to load"
        self._plugin, self._calls, self._handle = plugin, self._instance[0].descriptor[0], self._instance[0].handle
        self._connect_controls()
        self._calls.activate(self._handle)

    def _connect_controls(self):
        plugin, values = self._plugin, np.zeros(lilv("plugin_get_num_ports", self._plugin, returns=c_uint32), "f4")
        lilv("plugin_get_port_ranges_float", plugin, None, None, values.ctypes.data)
        audio, control, group = map(self._node, ("lv2core#AudioPort", "lv2core#ControlPort", "ext/port-groups#group"))
        self._ports = [lilv("plugin_get_port_by_index", plugin, c_uint32(index)) for index in range(len(values))]
        self.names = [text(lilv("port_get_name", plugin, port)) for port in self._ports]
        self.symbols = [text(lilv("port_get_symbol", plugin, port)) for port in self._ports]
        self.controls, self.groups, self._audio = {}, [], []
        for index, port in enumerate(self._ports):
            if lilv("port_is_a", plugin, port, audio, returns=c_bool):
                self._audio.append(index)
                self.groups.append((node := lilv("port_get", plugin, port, group)) and text(node))
            elif lilv("port_is_a", plugin, port, control, returns=c_bool):
                self.controls[self.symbols[index]] = values[index : index + 1]
                self._calls.connect_port(self._handle, index, values[index:].ctypes.data)
        self._latency_port = values[lilv("plugin_get_latency_port_index", plugin, returns=c_uint32) :]

    def _node(self, name):
        return lilv("new_uri", self._world, f"http://lv2plug.in/ns/{name}".encode())

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._calls.deactivate(self._handle)
        lilv("instance_free", self._instance)
        lilv("world_free", self._world)

    @property
    def latency(self):
        return self._latency_port[0]

    def fact(self, symbol, name):
        """A property of a port, as text."""
        return text(lilv("port_get", self._plugin, self._ports[self.symbols.index(symbol)], self._node(name)))

    def _choices(self, symbol):
        points, found = lilv("port_get_scale_points", self._plugin, self._ports[self.symbols.index(symbol)]), {}
        place = lilv("scale_points_begin", points)
        while not lilv("scale_points_is_end", points, place, returns=c_bool):
            point = lilv("scale_points_get", points, place)
            found[text(lilv("scale_point_get_label", point))] = int(text(lilv("scale_point_get_value", point)))
            place = lilv("scale_points_next", points, place)
        return found

    def set(self, **values):
        """Numbers, or words from a list."""
        for symbol, value in values.items():
            self.controls[symbol][0] = self._choices(symbol)[value] if isinstance(value, str) else value

    def get(self, symbol):
        value = float(self.controls[symbol][0])
        return {number: word for word, number in self._choices(symbol).items()}.get(value, value)

    def restart(self):
        self._calls.deactivate(self._handle)
        self._calls.activate(self._handle)

    def go_offline(self, is_offline):
        self.set(freewheel=is_offline)

    def show_meters(self):
        assert "meters" not in self.controls

    def save(self):
        """The ports and the state, in Turtle."""

        @GetValue
        def get_value(symbol, _, size, kind):
            size[0], kind[0] = 4, urid("atom#Float")
            return self.controls[symbol.decode()].ctypes.data

        arguments = self._plugin, self._instance, MAP, *[None] * 4, get_value, None, _PLAIN_AND_PORTABLE, FEATURES
        state = lilv("state_new_from_instance", *arguments)
        return lilv("state_to_string", self._world, MAP, UNMAP, state, b"urn:test:state", None, returns=c_char_p)

    def restore(self, saved):
        @SetValue
        def set_value(symbol, _, value, size, kind):
            if symbol.decode() in self.controls:
                self.controls[symbol.decode()][0] = ctypes.cast(value, POINTER(c_float))[0]

        state = lilv("state_new_from_string", self._world, MAP, saved)
        assert state, "lilv cannot read the state"
        lilv("state_restore", state, self._instance, set_value, None, c_uint32(0), FEATURES)

    def process(self, samples, *, in_place=False):
        """(frames,) or (frames, 2) -> (frames, outputs)"""
        buffers = np.full((len(self._audio), len(samples)), np.nan, np.float32)
        outputs = buffers[self._inputs :]
        inputs = (outputs if in_place else buffers)[: self._inputs]
        inputs[:] = samples.T
        for index, buffer in zip(self._audio, [*inputs, *outputs], strict=True):
            self._calls.connect_port(self._handle, index, buffer.ctypes.data)
        events = np.zeros(4 + 6 * self.room, np.uint32)
        events[:2] = events.nbytes, urid("atom#Chunk")
        if "notes" in self.symbols:
            self._calls.connect_port(self._handle, self.symbols.index("notes"), events.ctypes.data)
        self._calls.run(self._handle, len(samples))
        if "notes" in self.symbols:
            self._read_events(events.tobytes(), len(samples))
        self._frames += len(samples)
        return outputs.T

    def _read_events(self, sequence, frames):
        (end, kind), place = struct.unpack_from("II", sequence), 16
        assert kind == urid("atom#Sequence")
        while place < 8 + end:
            frame, size, kind = struct.unpack_from("qII", sequence, place)
            assert 0 <= frame < frames
            if kind == urid("midi#MidiEvent"):
                self.midi.append((self._frames + frame, *sequence[place + 16 : place + 16 + size]))
            else:
                assert struct.unpack_from("II", sequence, place + 16) == (0, urid("state#StateChanged"))
                self.is_dirty = True
            place += 16 + -(-size // 8) * 8
