"""Signing for macOS. The linker signs a binary alone, and a host may refuse a bundle whose files that leaves out."""

import subprocess
import warnings
from pathlib import Path

from rtsep.errors import RtsepWarning


def sign(bundle: Path) -> None:
    """Ad hoc, which needs no certificate. An LV2 is only a folder to macOS, so its library is signed.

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
