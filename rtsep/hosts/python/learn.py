"""`rtsep.learn`: a model from soundcheck clips."""

from collections.abc import Mapping
from typing import Any

from rtsep.engine.sources.learning import lessons
from rtsep.io.model_file import Model


def learn(clips: Mapping[str, Any], sample_rate: int, *, kinds: Mapping[str, str] | None = None) -> Model:
    """Learn each source from some 10 s of it alone, played over the range it will use.

    Args:
        clips: For each source's name, one clip, or a list of them. Stereo ones, (frames, 2), also give its place.
        sample_rate: Of every clip, in hertz.
        kinds: For any of the names, "melodic" (one note at a time), "chordal", "percussive", or a factory
            instrument. Otherwise a name such as "lead vocals" gives the kind, or else it is judged from the clip.

    Only the playing is learned, not the room's noise in the rests. Warns when a clip is clipped or holds little
    playing; raises `RtsepError` when it holds next to none, or only mains hum.
    """
    return Model(tuple(lesson.source for lesson in lessons(clips, sample_rate, kinds)))
