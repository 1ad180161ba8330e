"""Settings, presets and MIDI maps: what a user can choose and store."""
