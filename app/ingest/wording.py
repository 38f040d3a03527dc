"""How a file's text is compared, and how it is quoted in notes and refusals."""

import re
import unicodedata
from collections.abc import Iterable

# With room to spare under the 200 characters that a request may use for a name.
_LONGEST_NAME = 180


def as_name(text: str) -> str:
    """Text on one line, short enough to serve as a name."""
    return " ".join(re.sub(r"[\x00-\x1f\x7f]", " ", text).split())[:_LONGEST_NAME].strip()


def name_key(name: str) -> str:
    """A name without the differences of case and spacing that matching ignores."""
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


def quoted(text: str, longest: int = 60) -> str:
    return repr(text if len(text) <= longest else text[: longest - 1] + "…")


def listing(items: Iterable[str], most: int = 8) -> str:
    every = list(items)
    rest = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(every[:most]) + rest
