"""MIDI: ports, what their messages do to the mixer, and what is sent back."""
