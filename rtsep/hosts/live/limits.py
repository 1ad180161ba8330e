"""The bounds of the live options. The command line reads them, so this imports nothing."""

SHORTEST_PERIOD, LONGEST_PERIOD = 16, 8192  # frames
LONGEST_BUFFER_MS = 500
RELAXED_LATENCIES = (None, "normal", "high")  # any other --latency asks for short buffers too
