"""A live session: the DSP thread, and the threads that feed, record and watch it."""
