"""Builds what rtsep ships in rtsep/sources/data, from soundfonts and a synthetic singer."""
