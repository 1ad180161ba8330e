"""How fast rtsep is, beside its peers and the limits of the machine. Run `python -m tools.speed --help`."""
