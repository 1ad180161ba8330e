"""Builds the data that rtsep ships: the factory instruments, the note detector and the mask refiner."""
