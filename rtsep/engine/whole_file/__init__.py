"""Block and whole-file runs: every method of the papers as an option of one pipeline.

plan -> spectrogram -> fitting -> masking -> phase. `blocks` repeats that over a long signal, and `run` is the way in.
"""

from rtsep.engine.whole_file.run import Separation, memory_needed, run_whole_file, separate_offline

__all__ = ["Separation", "memory_needed", "run_whole_file", "separate_offline"]
