"""The mask refiner: a small trained, causal network that corrects the masks of the NMF2D.

cues -> features -> network -> masks. One set of weights serves every source, so there may be any number of them.
"""
