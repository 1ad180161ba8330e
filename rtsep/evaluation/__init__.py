"""Measures of separation, instrument detection and plots."""
