import numpy as np
import pytest
import soundfile

from rtsep.evaluation import si_sdr


def test_best_separates_lines_better_and_its_stems_line_up_and_add_up(cli, piece):
    parts = {name: part[piece.sample_rate : 4 * piece.sample_rate] for name, part in piece.parts.items()}
    soundfile.write("in.wav", sum(parts.values()), piece.sample_rate, "FLOAT")
    scores, names = [], ["bass", "drums", "clarinet", "flute"]
    for folder, options in (("usual", []), ("best", ["--best"])):
        cli("separate", "in.wav", "-o", folder, "--sources", ",".join(names), *options).succeeded()
        stems = [soundfile.read(f"{folder}/{name}.wav")[0] for name in names]
        np.testing.assert_allclose(sum(stems), sum(parts.values()), atol=1e-5)
        scores.append(np.mean([*map(si_sdr, parts.values(), stems)][2:]))
    assert scores[1] > scores[0] + 0.15


def test_a_best_upmix_of_silence_and_of_music_folds_back(cli, song):
    soundfile.write("silence.wav", np.zeros(5000), 44100)
    for name, samples in (("song", song), ("silence", 0)):
        cli("upmix", f"{name}.wav", "--best").succeeded()
        np.testing.assert_allclose(soundfile.read(f"{name}-stereo.wav")[0].mean(axis=1), samples, atol=1e-5)


@pytest.mark.parametrize(("words", "cause"), [(["-"], "pipe"), (["song.wav", "--offline"], "whole-file")])
def test_best_is_refused_where_it_cannot_work(cli, song, words, cause):
    cli("separate", *words, "-o", "out", "--best").refused("--best", cause)
