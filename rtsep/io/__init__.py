"""Audio files, MIDI, sound cards, and the console."""
