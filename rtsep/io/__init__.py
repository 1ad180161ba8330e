"""Files, pipes, audio devices and MIDI ports."""
