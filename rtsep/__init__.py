"""Real-time music source separation. The names in `__all__` are the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rtsep.errors import RtsepError, RtsepWarning

if TYPE_CHECKING:
    from rtsep.engine.processor import Processor
    from rtsep.engine.separator import Separator
    from rtsep.engine.whole_file import separate_offline
    from rtsep.sources.learning import learn
    from rtsep.sources.model import Model

__version__ = "0.1.0"
__all__ = ["Model", "Processor", "RtsepError", "RtsepWarning", "Separator", "learn", "separate_offline"]

# Imported on first use, so that `rtsep --help` does not wait for Numba.
_HOMES = {
    "Model": "rtsep.sources.model",
    "Processor": "rtsep.engine.processor",
    "Separator": "rtsep.engine.separator",
    "learn": "rtsep.sources.learning",
    "separate_offline": "rtsep.engine.whole_file",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rtsep' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
