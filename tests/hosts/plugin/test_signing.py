"""macOS, simulated: these show what is asked of codesign, and not that a Mac accepts the result."""

import pytest

from rtsep import RtsepWarning
from rtsep.hosts.plugin.bundles import write_bundle

VST3 = {"Contents/MacOS/duo": b"code", "Contents/Info.plist": b"", "Contents/Resources/state.bin": b""}
LV2 = {"plugin-0.dylib": b"code", "state.bin": b""}


@pytest.fixture
def codesign(tmp_path, monkeypatch):
    def install(script):
        (tmp_path / "codesign").write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "codesign").chmod(0o755)

    monkeypatch.setenv("PATH", str(tmp_path))
    return install


def test_a_whole_vst3_and_an_lv2s_library_are_signed_before_they_are_in_place(codesign, tmp_path):
    codesign("""[ "$1 $2 $3" = "--force --sign -" ] || exit 1
    if [ -f "$4/Contents/Resources/state.bin" ]; then echo "${4##*/}" >"$4/Contents/seal"; else echo + >>"$4"; fi""")
    write_bundle(VST3, tmp_path / "duo.vst3")
    write_bundle(LV2, tmp_path / "duo.lv2")
    assert (tmp_path / "duo.vst3/Contents/seal").read_text() == "duo.vst3\n"
    assert (tmp_path / "duo.lv2/plugin-0.dylib").read_text() == "code+\n"


@pytest.mark.parametrize(("script", "cause"), [(None, "cannot be run"), ("echo detritus >&2; exit 1", "detritus")])
def test_a_bundle_that_cannot_be_signed_is_written_with_a_warning(codesign, tmp_path, script, cause):
    if script:
        codesign(script)
    with pytest.warns(RtsepWarning, match=f"duo.vst3 is not signed.*{cause}"):
        write_bundle(VST3, tmp_path / "duo.vst3")
    assert (tmp_path / "duo.vst3/Contents/MacOS/duo").read_bytes() == b"code"
