"""What moves samples and controls to the engine: live audio, files, plugins and Python programs."""
