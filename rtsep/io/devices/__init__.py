"""Sound cards: choosing one, the process that holds PortAudio, and the rings that its callback serves."""
