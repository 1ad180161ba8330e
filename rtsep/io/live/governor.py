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
        self._last_strained_load = 0.0
        self._calm = 0

    def update(self, load: float, was_late: bool) -> int:
        """Take one window's load, as time spent over time of audio, and return the iterations to take from now."""
        strained = load > (_ROOMY if was_late else _OVERLOADED)
        lasting_load = min(load, self._last_strained_load) if strained else 0.0  # one stall is no overload
        self._last_strained_load = load if strained else 0.0
        more = min(max(int(self.iterations * _STEP_UP), self.iterations + 1), self.usual)
        has_room = not was_late and load * min(more / self.iterations, _STEP_UP) < _ROOMY
        self._calm = self._calm + 1 if has_room else 0
        if lasting_load:
            self.iterations = max(int(self.iterations * min(_AIM / lasting_load, 0.7)), 1)
            self._last_strained_load = 0.0
        elif self._calm >= _CALM_WINDOWS:
            self.iterations, self._calm = more, 0
        return self.iterations
