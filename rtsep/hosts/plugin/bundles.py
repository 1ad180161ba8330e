"""Putting bundles where they belong, whole or not at all."""

import os
import subprocess
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path

from rtsep.errors import RtsepError, RtsepWarning
from rtsep.io.atomic import cannot_write

FORMATS = ("lv2", "vst3")

Bundle = Mapping[str, bytes]  # each file, by its path in the bundle


def user_folders(system: str) -> dict[str, Path]:
    """Where hosts look for this user's plugins of each format."""
    try:
        home = Path.home()
    except RuntimeError:
        raise RtsepError("There is no home folder to install in. Give a folder with -o.") from None
    if system == "macos":
        return {kind: home / "Library/Audio/Plug-Ins" / kind.upper() for kind in FORMATS}
    if system == "windows":
        roaming = Path(os.environ.get("APPDATA", home / "AppData/Roaming"))
        local = Path(os.environ.get("LOCALAPPDATA", home / "AppData/Local"))
        return {"lv2": roaming / "LV2", "vst3": local / "Programs/Common/VST3"}
    return {kind: home / f".{kind}" for kind in FORMATS}


def check_bundle_path(path: Path, *, force: bool) -> None:
    """Refuse, before any work is done, a place that is taken."""
    if os.path.lexists(path) and not force:
        raise RtsepError(f"{path} exists. Choose another --name, or add --force to replace it.")


def write_bundle(bundle: Bundle, path: Path) -> None:
    """An earlier bundle is moved away, not written over, since a running host may have its binary mapped."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".rtsep-", dir=path.parent, ignore_cleanup_errors=True) as scratch:
            new, old = Path(scratch, path.name), Path(scratch, "old")
            for name, content in bundle.items():
                (new / name).parent.mkdir(parents=True, exist_ok=True)
                (new / name).write_bytes(content)
            sign(new)
            try:
                if os.path.lexists(path):
                    path.rename(old)
                new.rename(path)
            finally:
                if os.path.lexists(old) and not os.path.lexists(path):
                    old.rename(path)
    except OSError as error:
        raise cannot_write(path, error) from None


def sign(bundle: Path) -> None:
    """Sign for macOS. The linker signs a binary alone, and a host may refuse a bundle whose files that leaves out.

    Ad hoc, which needs no certificate. An LV2 is only a folder to macOS, so its library is signed.

    A bundle for another system has neither part, and is left as it is.
    """
    for code in [bundle] if (bundle / "Contents/MacOS").is_dir() else bundle.glob("*.dylib"):
        if failure := _codesign(code.absolute()):
            warnings.warn(
                f"{bundle.name} is not signed, so a host may refuse it: {failure}. "
                "Run xcode-select --install, and build it again with --force.",
                RtsepWarning,
                stacklevel=2,
            )


def _codesign(code: Path) -> str | None:
    """Returns what went wrong, if anything."""
    try:
        done = subprocess.run(["codesign", "--force", "--sign", "-", code], capture_output=True, errors="replace")
    except OSError as error:
        return f"codesign cannot be run ({error.strerror})"
    if done.returncode:
        return (done.stderr.strip().splitlines() or [f"codesign ended with status {done.returncode}"])[-1]
    return None
