"""MIDI input: ports, and what their messages do to the mixer."""
