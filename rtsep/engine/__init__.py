"""The processor and all that it is made of."""
