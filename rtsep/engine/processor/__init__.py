"""The engine and the mixer as one compiled function. Every host only moves samples and controls to it."""
