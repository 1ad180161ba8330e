"""How a live session stands. `--stats` stores this."""

import dataclasses
import json
from dataclasses import dataclass
from pathlib import Path

from rtsep.io.atomic import whole_or_nothing

VERSION = 3


@dataclass(frozen=True)
class Status:
    sources: tuple[str, ...]
    sample_rate: int
    period_samples: int
    seconds: float
    engine_samples: int
    buffer_samples: int
    device_samples: int
    load: float  # the DSP thread's working time over the time of the audio, since the start
    peak_load: float  # the same, in the worst half second
    iterations: int
    xruns: int | None  # None where the driver does not report them
    late: int
    device_losses: int
    unseparated_samples: int  # frames in which the dry input played in place of the mix
    clipped_input_samples: int
    limited_output_samples: int

    @property
    def latency_samples(self) -> int:
        return self.engine_samples + self.buffer_samples + self.device_samples

    @property
    def dropouts(self) -> int:
        return (self.xruns or 0) + self.late + self.device_losses

    @property
    def unseparated_share(self) -> float:
        return min(self.unseparated_samples / max(self.seconds * self.sample_rate, 1), 1.0)

    def milliseconds(self, samples: int) -> float:
        return 1000 * samples / self.sample_rate

    def save(self, path: Path) -> None:
        totals = {"version": VERSION, "latency_samples": self.latency_samples, "dropouts": self.dropouts}
        with whole_or_nothing(path) as temporary:
            temporary.write_text(json.dumps(totals | dataclasses.asdict(self), indent=2) + "\n", encoding="utf-8")
