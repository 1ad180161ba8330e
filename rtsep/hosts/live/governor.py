"""Under lasting overload the engine takes fewer iterations, and takes them back when there is room."""

WINDOW_SECONDS = 0.5

_OVERLOADED = 0.85
_ROOMY = 0.3  # below this, lateness is not the engine's doing
_AIM = 0.5
_CALM_WINDOWS = 6
_STEP_UP = 1.25


class Governor:
    def __init__(self, iterations: int) -> None:
        self.usual = self.iterations = iterations
        self._strain = 0.0  # the last window's load, if that was too much
        self._calm = 0
        self._is_at_its_limit = False

    def update(self, load: float, was_late: bool) -> str | None:
        """Take one window's load, as time spent over time of audio. Returns what to tell the user, if anything."""
        strain = load if load > (_ROOMY if was_late else _OVERLOADED) else 0.0
        lasting, self._strain = min(strain, self._strain), strain  # one stall is no overload
        self._calm = self._calm + 1 if not was_late and load * _STEP_UP < _ROOMY else 0
        if lasting:
            self._strain = 0.0
            return self._ease(lasting)
        if self._calm >= _CALM_WINDOWS and self.iterations < self.usual:
            self.iterations = min(int(self.iterations * _STEP_UP) + 1, self.usual)
            self._calm, self._is_at_its_limit = 0, False
            if self.iterations == self.usual:
                return f"The overload is over: back to {self.usual} iterations."
        return None

    def _ease(self, load: float) -> str | None:
        if self.iterations > 1:
            self.iterations = max(int(self.iterations * min(_AIM / load, 0.7)), 1)
            return f"Overloaded, at {load:.0%}: taking fewer iterations, {self.iterations} of {self.usual}."
        if self._is_at_its_limit:
            return None
        self._is_at_its_limit = True
        return "Overloaded, even with one iteration. Use fewer sources, a lower --rate or a longer --buffer."
