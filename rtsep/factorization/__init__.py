"""Non-negative models of spectra, their costs and their updates."""
