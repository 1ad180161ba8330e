"""Users' text as a part of a file's name, on any system."""

import re

_RESERVED = re.compile(r'[\x00-\x1f\x7f-\x9f/\\:*?"<>|]')
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\..*)?", re.IGNORECASE)


def file_name(text: str) -> str:
    return as_whole_name(without_reserved(text))


def without_reserved(text: str) -> str:
    return _RESERVED.sub("_", text)


def as_whole_name(text: str) -> str:
    """A title of ".." must not name the parent folder, nor one of "Con" a device."""
    text = text.strip(". ") or "_"
    return f"_{text}" if _WINDOWS_DEVICE.fullmatch(text) else text
