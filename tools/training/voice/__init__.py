"""Training the voice network."""
