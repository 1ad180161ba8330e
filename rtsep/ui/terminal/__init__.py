"""A live session in a terminal: the mixer, and the plain status lines."""
