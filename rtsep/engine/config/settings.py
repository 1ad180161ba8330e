"""The engine's settings."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from numbers import Integral
from typing import Any

from rtsep.engine.config.declarations import Parameter, choice, declare, number, switch
from rtsep.engine.config.method_settings import WHOLE_SIGNAL_PHASES, MethodSettings
from rtsep.engine.sources.source import MAX_SOURCES
from rtsep.errors import RtsepError

MAX_COMPONENTS = 64  # blind whole-file runs only

Sources = int | str | tuple[str, ...] | None


def _read_sources(value: Any) -> Sources:
    if isinstance(value, str):
        value = value.strip()
        if value == "auto":
            return "auto"
        value = int(value) if value.lstrip("-").isdigit() else value.split(",")
    if value is None:
        return None
    if isinstance(value, Integral) and 2 <= int(value) <= MAX_COMPONENTS:
        return int(value)
    if isinstance(value, Sequence) and all(isinstance(name, str) and name.strip() for name in value) and value:
        return tuple(name.strip() for name in value)
    raise ValueError


@dataclass(frozen=True)
class Settings(MethodSettings):
    """Everything that decides how a signal is separated. Change it with `parameters.changed`."""

    sources: Sources = declare(
        None,
        Parameter(
            "What to separate. Left out: the model's sources, or else the command's usual four.",
            f"a number from 2 to {MAX_SOURCES} (to {MAX_COMPONENTS} offline), auto, or names with commas between",
            _read_sources,
        ),
    )
    spare: int = number(
        0, 0, MAX_SOURCES - 1, "", "More strips, which are off until given an instrument or taught.", whole=True
    )
    run: str = choice("stream", ("stream", "blocks", "offline"), "Hop by hop, in overlapping blocks, or all at once.")
    latency: str | None = choice(
        None,
        ("lowest", "low", "normal", "high"),
        "The engine's delay: at most 5, 12, 35 or 70 ms. Left out: normal, or high for a file.",
    )

    window_ms: float | None = number(None, 5, 500, "ms", "Length of the analysis window.")
    hop_ms: float | None = number(None, 1, 250, "ms", "Time from one frame to the next.")

    iterations: int | None = number(None, 1, 10000, "", "Updates a hop, a block or a file.", whole=True)
    beta: float = number(1.0, -1, 3, "", "The cost's β: 2 is Euclidean, 1 Kullback-Leibler, 0 Itakura-Saito.")
    alpha: float = number(1.0, 0.1, 3, "", "The AB-divergence's α; 1 leaves the β-divergence.")
    continuity: float = number(0.0, 0, 10000, "", "Weight of Virtanen's cost on jumps in the activations.")
    sparsity: float = number(0.0, 0, 10000, "", "Weight of Virtanen's cost on activations that are not zero.")
    adapt: bool = switch(True, "Update the templates once a block; false freezes them.")
    self_teach: bool = switch(True, "Let a source that has had no lesson learn from its own stem.")
    spectral_adaptation: bool = switch(False, "Give each pitch shift its own equalisation (Tygel §4.2).")

    detect_notes: bool = switch(True, "Steer a stream by the trained note detector; false lets any note enter.")
    refine: bool = switch(
        True, "Correct a stream's masks with the refiner and the voice network; false leaves the NMF2D's own."
    )
    spatial: bool = switch(True, "Separate a stereo stream by position too; false gives both channels the same masks.")
    mask: str = choice(
        "wiener",
        ("wiener", "none", "spectral", "cross", "binary", "threshold"),
        "How the model's spectra share out the mixture.",
    )
    mask_exponent: float | None = number(None, 0.1, 10, "", "The Wiener mask's exponent; higher is harder.")
    fader_weight: float = number(
        6.0, 1, 100, "", "How much more of what is in doubt a muted source claims; 1 for no more."
    )
    mask_threshold: float = number(0.5, 0, 1, "", "The share a source needs under the threshold mask.")

    phase: str = choice(
        "rtisi-la",
        ("rtisi-la", "mixture", "rtisi", "rtisi-la-textbook", "griffin-lim", "misi"),
        "How each source's phase is rebuilt.",
    )
    phase_iterations: int | None = number(None, 1, 1000, "", "Iterations of the phase method.", whole=True)
    lookahead: int | None = number(None, 0, 16, "frames", "Frames that RTISI-LA waits for.", whole=True)


def check_streamable(settings: Settings) -> None:
    """Refuse settings that need more than the past of the signal."""
    if settings.run != "stream":
        raise RtsepError(
            f"run={settings.run} needs the whole recording, so it cannot stream. "
            "Use `rtsep separate`, `rtsep upmix` or rtsep.separate_offline, or choose a streaming preset."
        )
    if settings.phase in WHOLE_SIGNAL_PHASES:
        raise RtsepError(
            f"phase={settings.phase} iterates over the whole recording, so it cannot stream. "
            "Add --offline (run=offline), or use rtisi-la, its causal form."
        )
    names = [field.name for field in fields(MethodSettings) if field.name != "phase_threshold"]
    if changed := settings.changed_among(["window_ms", *names]):
        raise RtsepError(
            f"Only block and whole-file runs take {', '.join(changed)}: streaming has one causal analysis and model. "
            "Add --offline (run=offline), or keep the default."
        )
