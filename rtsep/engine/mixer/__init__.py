"""From stems to output channels: faders, pans and the stereo image."""
