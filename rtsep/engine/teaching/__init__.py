"""Teaching a stream's strips while it plays. All of it runs on the audio thread, in every host."""
