"""From what the engine knows of each source to its notes: when each begins and ends, and how loud it is."""
