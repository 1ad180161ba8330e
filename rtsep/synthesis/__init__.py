"""From a model's spectra back to samples: masks and phase reconstruction."""
