"""Real-time music source separation. The names in `__all__` are the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rtsep.errors import RtsepError, RtsepWarning

if TYPE_CHECKING:
    from rtsep.offline import separate_offline
    from rtsep.processor.public import NoteEvent, Processor
    from rtsep.sources.learning import learn
    from rtsep.sources.model import Model
    from rtsep.stream.separator import Separator

__version__ = "0.3.0"
__all__ = ["Model", "NoteEvent", "Processor", "RtsepError", "RtsepWarning", "Separator", "learn", "separate_offline"]

# Imported on first use, so that `rtsep --help` does not wait for Numba.
_HOMES = {
    "Model": "rtsep.sources.model",
    "NoteEvent": "rtsep.processor.public",
    "Processor": "rtsep.processor.public",
    "Separator": "rtsep.stream.separator",
    "learn": "rtsep.sources.learning",
    "separate_offline": "rtsep.offline",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rtsep' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
