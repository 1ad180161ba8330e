"""What each `--latency` means in samples. Sizes are set in time, so that every sample rate behaves alike.

Audio leaves a hop at a time. The analysis, which ends in new masks, takes a step every few hops, in stages that are
due at different samples, so that no short call to `push` has to do them all.
"""

from typing import NamedTuple

from rtsep.engine.config.settings import Settings
from rtsep.engine.dsp.bands import STEP_SECONDS, WINDOW_SECONDS

_SHORTEST_PERIOD = 64  # frames, that hosts commonly use
_STAGE_SECONDS = _SHORTEST_PERIOD / 48000  # between two stages
_HIGH_RATE, _HIGH_RATE_WAIT = 80000, 3 * _SHORTEST_PERIOD  # above it, a period is so brief that a step needs four
_LEARNING_MS = 22  # neighbouring columns teach W much the same


class _Latency(NamedTuple):
    hop_ms: float
    span: int  # of the synthesis window, in hops
    lookahead: int  # frames
    step_ms: float = 0  # of the analysis, if that is longer than a hop
    refiner_ms: float = 0  # from one run of the refiner to the next, if that is longer than a step
    past_gain: float = 1  # see `with_raised_past`; chosen on the benchmark


_LATENCIES = {
    "lowest": _Latency(hop_ms=2.5, span=2, lookahead=0, step_ms=5, past_gain=1.45),
    "low": _Latency(hop_ms=5.32, span=2, lookahead=0, past_gain=1.35),
    "normal": _Latency(hop_ms=11.2, span=2, lookahead=1, refiner_ms=22),
    "high": _Latency(hop_ms=11.2, span=4, lookahead=2),
}


class Timing(NamedTuple):
    hop: int
    span: int  # of the synthesis window
    fall: int  # of the analysis window
    lookahead: int  # frames
    step: int  # of the analysis: a whole number of hops
    substeps: int  # steps in the time that the note detector was trained to take for one
    # When each stage is due, after the end of its frame. The factorization is due at once.
    masks_due: int
    synthesis_due: int
    adaptation_due: int
    refiner_due: int = 0
    decoder_due: int = 0  # the second half of the refiner
    refiner_steps: int = 1
    learning_steps: int = 1  # for each one that W learns from
    past_gain: float = 1.0

    @property
    def latency(self) -> int:
        return self.span + self.lookahead * self.hop + self.synthesis_due - 1

    @property
    def mask_age(self) -> float:
        """From the middle of the audio that a mask serves, on average, to the end of the frame it was made from."""
        stale = self.masks_due - self.synthesis_due + (self.step - self.hop) / 2
        return self.span / 2 + self.lookahead * self.hop - stale


def choose_timing(settings: Settings, sample_rate: int) -> Timing:
    latency = _LATENCIES[settings.latency or "normal"]
    wait = round(_STAGE_SECONDS * sample_rate)
    # A high rate waits longer for its masks, and makes up for it with a shorter hop.
    longer = max(_HIGH_RATE_WAIT - wait, 0) * (sample_rate > _HIGH_RATE and not (settings.hop_ms or latency.step_ms))
    hop_ms = settings.hop_ms or latency.hop_ms
    hop = max(2, int(hop_ms * sample_rate / 1000 - longer / (latency.span + latency.lookahead)))
    span, step = latency.span * hop, hop * max(1, round(latency.step_ms * sample_rate / 1000 / hop))
    if settings.lookahead is not None:
        lookahead = 0 if settings.phase == "rtisi" else settings.lookahead
    else:
        lookahead = 0 if settings.phase in ("mixture", "rtisi") else latency.lookahead
    # Waiting for the masks adds to the delay. A stream that steps seldom plays on with the last ones instead.
    wait = 0 if step > hop else min(wait + longer, hop // 3)
    masks_due = hop if step > hop else wait
    refiner_due = max(masks_due // 3, min(masks_due, _SHORTEST_PERIOD))  # in a period of its own, if there is one

    def steps_in(milliseconds: float) -> int:
        return max(1, round(milliseconds * sample_rate / 1000 / step))

    return Timing(
        hop=hop,
        span=span,
        fall=hop if span <= WINDOW_SECONDS * sample_rate / 2 else span // 2,
        lookahead=lookahead,
        step=step,
        substeps=max(1, round(STEP_SECONDS * sample_rate / step)),
        masks_due=masks_due,
        synthesis_due=wait,
        adaptation_due=step - hop // 2,
        refiner_due=refiner_due,
        decoder_due=min(2 * refiner_due, masks_due),
        refiner_steps=steps_in(latency.refiner_ms),
        learning_steps=steps_in(_LEARNING_MS),
        past_gain=float(latency.past_gain),
    )


def quiet_moments(timing: Timing, sample_rate: int) -> range:
    """Samples of a step, a short period apart, that share no such period with the factorization, nor if
    they can help it with the masks.
    """
    apart = max(round(_STAGE_SECONDS * sample_rate), 1)
    first = max(min(timing.masks_due + apart, timing.step - apart), timing.masks_due)
    return range(first, max(timing.step - apart, first) + 1, apart)
