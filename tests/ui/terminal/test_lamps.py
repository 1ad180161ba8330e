import numpy as np

from rtsep.ui.terminal.strips import Lamps


def test_the_lights_follow_the_players():
    lamps = Lamps(2)

    def after(seconds, *levels):
        return [lamps.update(np.float32(levels), 0.05).tolist() for _ in range(round(seconds / 0.05))][-1]

    assert after(1, 0, 0) == [False, False]
    assert after(0.05, 0.1, 0.01) == [True, False]
    assert after(0.2, 0.1, 0.1) == [True, True]
    assert after(1, 0.01, 0.1) == [False, True]
    assert after(0.05, 0, 0) == [False, False]
