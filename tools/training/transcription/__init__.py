"""Training the networks of rtsep.engine.transcription."""
