"""Block and whole-file runs: every method of the papers as an option of one pipeline.

planning -> spectrogram -> fitting -> masking -> phase. `blocks` repeats that over a long signal; `run` is the way in.
"""

from rtsep.offline.run import Separation, memory_needed, run_whole_file, separate_offline, stem_names

__all__ = ["Separation", "memory_needed", "run_whole_file", "separate_offline", "stem_names"]
