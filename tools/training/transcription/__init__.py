"""Training the networks of rtsep.transcription."""
