"""The mixers that people see: in a terminal, on a page, and by OSC."""
