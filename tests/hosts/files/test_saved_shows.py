"""A live show's preset in the file commands."""

import json
from pathlib import Path

import soundfile


def test_spare_strips_play_the_instruments_that_the_show_gave_them(cli, song):
    Path("show.toml").write_text(
        '[settings]\nsources = ["drums", "flute"]\nspare = 2\n[mixer.sources.spare2]\ninstrument = "bass"\n'
    )
    assert "Warning" not in cli("separate", "song.wav", "-o", "out", "--preset", "show.toml").succeeded().err
    assert [soundfile.read(f"out/spare{number}.wav")[0].std() > 0.01 for number in (1, 2)] == [False, True]
    events = json.loads(cli("detect", "song.wav", "--preset", "show.toml", "--format", "json").succeeded().out)[
        "events"
    ]
    assert {event["source"] for event in events} & {"spare1", "spare2"} == {"spare2"}
