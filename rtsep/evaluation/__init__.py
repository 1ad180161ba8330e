"""Measures of separation and instrument detection. The names in `__all__` are the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rtsep.evaluation.perceptual.grade import peaq
    from rtsep.evaluation.ratios import mask_ratios, si_sdr
    from rtsep.evaluation.scoring import Score, evaluate
    from rtsep.evaluation.spectral import ser

__all__ = ["Score", "evaluate", "mask_ratios", "peaq", "ser", "si_sdr"]

# Imported on first use, so that no command waits for the parts it does not need.
_HOMES = {
    "Score": "scoring",
    "evaluate": "scoring",
    "mask_ratios": "ratios",
    "peaq": "perceptual.grade",
    "ser": "spectral",
    "si_sdr": "ratios",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
