"""Building LV2 and VST3 plugins: the engine's own machine code, a copy of its state, and a little C."""
