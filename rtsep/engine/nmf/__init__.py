"""The papers' non-negative models of spectra: their costs, and their batch and online updates."""
