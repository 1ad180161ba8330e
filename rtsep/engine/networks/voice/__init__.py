"""The voice network: a small trained, causal network that finds singing and speech in the mixture alone."""
