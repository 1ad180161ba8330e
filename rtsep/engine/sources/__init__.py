"""What the engine knows about each source before it starts: learned, factory or blind."""
