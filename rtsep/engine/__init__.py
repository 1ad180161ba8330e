"""Settings, the separator and the mixer: everything but files and devices."""
