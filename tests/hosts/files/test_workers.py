import _thread
import shutil
import time
from pathlib import Path

import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from rtsep.hosts.files.workers import output_names, run_jobs
from rtsep.io.audio.writing import write_audio


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()
    }


def test_parallel_jobs_write_what_one_does_and_namesakes_do_not_collide(cli, song):
    inputs = ["side a/[b]曲 1.wav", "side b/[b]曲 1.wav", "песня.wav"]
    for path in map(Path, inputs):
        path.parent.mkdir(exist_ok=True)
        shutil.copy("song.wav", path)
    assert "[b]曲 1" in cli("separate", *inputs, "-o", "many", "--jobs", 3).succeeded().err
    cli("separate", "song.wav", "-o", "one").succeeded()
    for name in ("side a-[b]曲 1", "side b-[b]曲 1", "песня"):
        assert contents(Path("many", name)) == contents("one")


@pytest.mark.parametrize("command", ["separate", "upmix"])
def test_it_carries_on_past_a_bad_file_and_then_skips_what_is_done(cli, song, command):
    Path("bad.wav").touch()
    words = command, "bad.wav", "song.wav", "-o", "out", "--jobs", 1
    outcome = cli(*words)
    assert outcome.status == 1
    assert "bad.wav is empty" in outcome.err
    assert "1 of 2 inputs failed" in outcome.err
    done = {path: path.stat().st_ino for path in Path("out").rglob("*.wav")}
    assert done

    shutil.copy("song.wav", "bad.wav")
    assert "Skipped song.wav" in cli(*words, "--skip-existing").succeeded().err
    assert {path: path.stat().st_ino for path in done} == done
    assert len(contents("out")) == 2 * len(done)


@pytest.mark.parametrize(("command", "format"), [("separate", "wav"), ("upmix", "flac"), ("remix", "mp3")])
def test_another_albums_outputs_are_not_taken_for_done(cli, song, command, format):
    write_audio("a/01.flac", song[:9000], 44100)
    write_audio("b/01.flac", song[9000:18000], 44100)  # of the same name and length
    words = "-o", "out", "--format", format, "--skip-existing"
    cli(command, "a", *words).succeeded()
    from_a = contents("out")
    cli(command, "b", *words).refused("another input", "--force")
    Path("a").rename("moved")
    assert "Skipped" in cli(command, "moved", *words, "--force").succeeded().err
    assert contents("out") == from_a
    cli(command, "b", *words, "--force").succeeded()
    assert all(data != from_a[name] for name, data in contents("out").items())


def test_an_output_with_no_fingerprint_is_judged_by_its_length(cli, song):
    soundfile.write("same.wav", song, 44100)
    soundfile.write("shorter.wav", song[:9000], 44100)
    assert "Skipped" in cli("upmix", "song.wav", "-o", "same.wav", "--skip-existing").succeeded().err
    cli("upmix", "song.wav", "-o", "shorter.wav", "--skip-existing").refused("another input")


def test_a_mistake_in_the_options_is_said_once_for_all_inputs(cli, song):
    cli("separate", "song.wav", "b.wav", "c.wav", "--sources", "bass,drumz").refused("drumz")


def test_ctrl_c_stops_the_jobs_though_it_does_not_end_a_wait():
    """As on Windows: `interrupt_main` only sets a flag, which a waiting thread does not see."""
    finished = []

    def job(report):
        time.sleep(0.1)
        _thread.interrupt_main()
        for step in range(500):
            report(step / 500)
            time.sleep(0.01)
        finished.append(job)
        return "Done."

    with pytest.raises(KeyboardInterrupt):
        run_jobs("Waiting", {Path("a"): job, Path("b"): job}, 1)
    assert not finished


PATHS = st.builds(
    lambda *parts: Path("".join(parts)),
    st.sampled_from(["", "a/", "b/", "A/", "a/b/", "../"]),
    st.sampled_from(["x", "X", "a-x", "x-2", "x-wav", "..", "é", "e\u0301"]),
    st.sampled_from([".wav", ".WAV", ".flac"]),
)


@given(st.lists(PATHS, unique=True, max_size=8))
def test_output_names_differ_stay_in_the_folder_and_ignore_the_order(paths):
    names = output_names(paths)
    assert len({name.lower().replace("e\u0301", "é") for name in names.values()}) == len(paths)
    assert all(name.strip(".") and "/" not in name for name in names.values())
    assert names == output_names(paths[::-1])
