"""The measure of `rtsep notes`, beside Basic Pitch."""
