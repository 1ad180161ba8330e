"""Print the CPU time of each call of whichever rtsep is on the path. It uses only what every release offers."""

import json
import sys
import time

import numpy as np
import soxr

import rtsep

RATE = 48000


def main() -> None:
    clips, options = dict(np.load(sys.argv[1])), json.loads(sys.argv[2])
    mixture, rate, frames = clips.pop("mixture"), options.get("rate", RATE), options.get("frames", 512)
    began = time.perf_counter()
    model = rtsep.learn(clips, RATE) if options.get("learned") else None
    processor = rtsep.Processor(rate, model=model, sources=options.get("sources"), latency=options.get("latency"))
    processor.process(mixture[:frames])
    if options.get("compile"):
        print([time.perf_counter() - began])
        return
    mixture, times = soxr.resample(mixture, RATE, rate), []
    for start in range(0, len(mixture), frames):
        began = time.thread_time()
        processor.process(mixture[start : start + frames])
        times.append(time.thread_time() - began)
    print(times)


if __name__ == "__main__":
    main()
