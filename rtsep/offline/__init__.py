"""Block and whole-file runs: every method of the papers as an option of one pipeline.

planning -> spectrogram -> fitting -> masking -> phase. `blocks` repeats that over a long signal; `run` is the way in.
"""
