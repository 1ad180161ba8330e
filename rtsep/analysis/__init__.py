"""From samples to spectra: windows, transforms and frequency bands."""
