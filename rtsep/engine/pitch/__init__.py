"""Which notes sound and who plays them: a trained detector, a tracker, and the prior that they give NMF2D."""
