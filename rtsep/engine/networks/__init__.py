"""The trained networks that correct the masks."""
