"""The real-time engine, a hop at a time."""
