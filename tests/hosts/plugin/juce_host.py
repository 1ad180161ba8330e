"""The VST3 in minihost, which is made of JUCE and passes MIDI on. It answers to the same calls as `Lv2`."""

import importlib
import time

import numpy as np

from rtsep.hosts.plugin.parameters import symbol_id

_BLOCK = 512


class Vst3:
    def __init__(self, bundle, sample_rate):
        self.plugin = importlib.import_module("minihost").Plugin(str(bundle), sample_rate, _BLOCK)
        self.parameters = [self.plugin.get_param_info(index) for index in range(self.plugin.num_params)]
        self.midi, self._frames, self._changes = [], 0, []
        self.plugin.set_change_callback(self._changes.append)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.plugin.close()

    def _index(self, symbol):
        return [each["id"] for each in self.parameters].index(str(symbol_id(symbol)))

    def set(self, **values):
        """Numbers, or words from a list."""
        for symbol, value in values.items():
            self.plugin.set_param(self._index(symbol), self.plugin.param_from_text(self._index(symbol), str(value)))

    def get(self, symbol):
        shown = self.plugin.param_to_text(self._index(symbol), self.plugin.get_param(self._index(symbol)))
        try:
            return max(float(shown), -60)
        except ValueError:
            return {"Off": 0, "On": 1}.get(shown, shown)

    @property
    def is_dirty(self):
        """Whether the plugin has asked to be saved, which JUCE hears of on a timer."""
        time.sleep(0.3)
        self.plugin.poll_callbacks()
        return importlib.import_module("minihost").MH_CHANGE_NON_PARAM_STATE in self._changes

    def restart(self):
        self.plugin.reset()

    def go_offline(self, is_offline):
        self.plugin.non_realtime = is_offline

    def show_meters(self):
        self.set(meters=1)

    def save(self):
        return self.plugin.get_state()

    def restore(self, saved):
        self.plugin.set_state(saved)

    def process(self, samples):
        """(frames,), played in both channels -> (frames, outputs): the mix, then the left channel of each stem"""
        outputs = []
        for start in range(0, len(samples), _BLOCK):
            block = np.stack([samples[start : start + _BLOCK]] * 2)
            outputs.append(np.empty((self.plugin.num_output_channels, block.shape[1]), np.float32))
            events = self.plugin.process_midi(block, outputs[-1], [])
            self.midi += [(self._frames + frame, *message) for frame, *message in events]
            self._frames += block.shape[1]
        output = np.hstack(outputs).T
        return np.hstack([output[:, :2], output[:, 2::2]])
