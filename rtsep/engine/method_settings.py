"""Settings that only block and whole-file runs use."""

from dataclasses import dataclass


@dataclass(frozen=True)
class MethodSettings:
    pass
