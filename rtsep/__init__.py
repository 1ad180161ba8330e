"""Real-time music source separation. The names in `__all__` are the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rtsep.errors import RtsepError, RtsepWarning

if TYPE_CHECKING:
    from rtsep.hosts.python.learn import learn
    from rtsep.hosts.python.processor import NoteEvent, Processor
    from rtsep.hosts.python.separate import separate
    from rtsep.hosts.python.separator import Separator
    from rtsep.io.model_file import Model
    from rtsep.offline.run import separate_offline

__version__ = "0.4.0"
__all__ = [
    "Model",
    "NoteEvent",
    "Processor",
    "RtsepError",
    "RtsepWarning",
    "Separator",
    "learn",
    "separate",
    "separate_offline",
]

# Imported on first use, so that `rtsep --help` does not wait for Numba.
_HOMES = {
    "Model": "rtsep.io.model_file",
    "NoteEvent": "rtsep.hosts.python.processor",
    "Processor": "rtsep.hosts.python.processor",
    "Separator": "rtsep.hosts.python.separator",
    "learn": "rtsep.hosts.python.learn",
    "separate": "rtsep.hosts.python.separate",
    "separate_offline": "rtsep.offline.run",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rtsep' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
