"""Signal processing: transforms, windows, frequency bands, masks and phase reconstruction."""
