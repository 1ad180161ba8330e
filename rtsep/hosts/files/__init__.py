"""Runs on files: finding the inputs, naming the outputs, and the work between them, in batches."""
