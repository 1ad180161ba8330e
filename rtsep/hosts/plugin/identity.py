"""What hosts know a plugin by. It follows from the name alone, so a session opens with any later build."""

import hashlib
import re
import struct
import unicodedata
from dataclasses import dataclass
from urllib.parse import quote

from rtsep.errors import RtsepError

MAX_NAME_BYTES = 63  # what VST3 has room for


@dataclass(frozen=True)
class Identity:
    name: str

    def __post_init__(self) -> None:
        name = self.name
        if re.search(r'[/\\:*?"<>|]', name) or any(unicodedata.category(each) in ("Cc", "Cs") for each in name):
            raise RtsepError(f'A plugin cannot be named {name!r}: leave out control characters and /\\:*?"<>|')
        if not 0 < len(name.encode()) <= MAX_NAME_BYTES or name != name.strip(". "):
            raise RtsepError(
                f"A plugin cannot be named {name!r}: give 1 to {MAX_NAME_BYTES} characters (fewer outside ASCII), "
                "with no dot or space at either end."
            )

    @property
    def uri(self) -> str:
        """For LV2."""
        return "urn:rtsep:" + quote(unicodedata.normalize("NFC", self.name), safe="")

    @property
    def class_id(self) -> tuple[int, ...]:
        """For VST3: four 32-bit words."""
        return struct.unpack_from(">4I", hashlib.sha256(self.uri.encode()).digest())
