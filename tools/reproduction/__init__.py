"""The five papers' experiments, rerun on like material. Run `python -m tools.reproduction --help`."""
