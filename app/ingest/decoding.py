"""Bytes of a text file in, tidy UTF-8 out."""

import codecs
import re

from charset_normalizer import from_bytes

from app.errors import InvalidInputError
from app.ingest.vocabulary import DATE_LABEL
from app.ingest.wording import quoted
from app.phrases import counted

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "big5"]
_NOT_CHARACTER_SETS = {"idna", "punycode", "raw-unicode-escape", "unicode-escape", "undefined"}
_OTHER_FORMATS = (
    (rb"FEA1\0", "in Feather's first version, which Arrow has replaced"),
    (rb"<stata_dta>", "in Stata's own format"),
    (rb"%PDF-", "a PDF document"),
    (rb"\s*(<!doctype html|<html|<head|<body|<table|<div|<meta|<!--)", "a web page (HTML)"),
    (rb"\s*<\?xml", "an XML document"),
    (rb'\s*(\{\s*["}]|\[\s*[\[{"]|\[\s*(-?\d[\d.e+-]*|null)\s*[,\]])', "JSON"),
    (rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|\x28\xb5\x2f\xfd|Rar!\x1a", "a compressed archive"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "a picture"),
    (rb"(?s).{257}ustar", "a tar archive"),
)
_CONTROL_CHARACTER = re.compile(rb"[\x00-\x08\x0e-\x1f]")
_PLAIN_FORMS = {
    **dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " "),
    **dict.fromkeys("\ufeff\u200b\u200e\u200f\u202a\u202c", ""),
    **dict.fromkeys("\u2212\u2010\u2011", "-"),
    **{chr(ord(plain) + 0xFEE0): plain for plain in "0123456789.+-%/:"},
}
_SAMPLE_BYTES = 65_536
_BINARY_SHARE = 0.03


def decode(content: bytes, encoding: str | None, notes: list[str]) -> bytes:
    """The text as UTF-8, or a refusal that says what else the file is."""
    _refuse_other_formats(content)
    if encoding is None and content.isascii() and b"\0" not in content[:_SAMPLE_BYTES]:
        text = content
    else:
        text = to_plain_utf8(_text(content, encoding, notes))
        _refuse_other_formats(text)
    # DOS programs end a file with this character.
    text = text.removesuffix(b"\x1a")
    sample = text[:_SAMPLE_BYTES]
    if len(_CONTROL_CHARACTER.findall(sample)) > _BINARY_SHARE * len(sample):
        raise _unsupported("binary data, or text in an encoding that `encoding` must name")
    return text


def to_plain_utf8(text: str) -> bytes:
    """UTF-8 in which typographic spaces, minus signs and digits have their plain forms."""
    for fancy, plain in _PLAIN_FORMS.items():
        text = text.replace(fancy, plain)
    return text.encode(errors="replace")


def _unsupported(what: str) -> InvalidInputError:
    return InvalidInputError(
        "unsupported_file",
        f"The file is {what}. Send the table as CSV, TSV, Parquet, Feather, xlsx, xls or ods, bare "
        "or packed once in gzip or zip.",
    )


def _refuse_other_formats(content: bytes) -> None:
    for pattern, what in _OTHER_FORMATS:
        if re.match(pattern, content[:1024], re.IGNORECASE):
            raise _unsupported(what)


def _text(content: bytes, encoding: str | None, notes: list[str]) -> str:
    encoding = _known(encoding) if encoding else _marked_encoding(content)
    if encoding is None:
        try:
            return content.decode()
        except UnicodeDecodeError:
            return _guessed_text(content, notes)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InvalidInputError(
            "invalid_encoding",
            f"Line {line} is not valid {encoding}. The file is damaged, or `encoding` must name "
            "another encoding.",
        ) from error
    notes.append(f"The text was read as {encoding}.")
    return text


def _guessed_text(content: bytes, notes: list[str]) -> str:
    """A byte that makes no character becomes U+FFFD, which no number or date can hide."""
    text = content.decode(errors="replace")
    faults = text.count("\ufffd")
    beyond_ascii = len(text) - len(text.encode("ascii", errors="ignore"))
    if 4 * faults <= beyond_ascii:
        notes.append(f"The text was read as utf-8, apart from {counted(faults, 'invalid byte')}.")
        return text
    page = _code_page(content)
    notes.append(
        f"The text is not UTF-8 and was read as {page}. "
        "If the columns' names look wrong, set `encoding`."
    )
    return content.decode(page, errors="replace")


def _known(encoding: str) -> str:
    try:
        name = codecs.lookup(encoding).name
        if name not in _NOT_CHARACTER_SETS:
            # Raises for codecs that do not make text, such as zlib.
            " ".encode(name)
            return name
    except (LookupError, ValueError):
        pass
    raise InvalidInputError(
        "invalid_encoding",
        f"{quoted(encoding)} is no known encoding. Set `encoding` to a name such as utf-8, "
        "utf-16, cp1252 or shift_jis.",
    )


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # Digits in UTF-16 leave every other byte zero.
    head = content[:4096]
    for half, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if half.count(0) > len(head) / 4:
            return encoding
    return None


def _code_page(content: bytes) -> str:
    """The likeliest legacy encoding. A table has few words, so statistics come last."""
    lines = [line for line in content[:_SAMPLE_BYTES].splitlines() if not line.isascii()]
    sample = b"\n".join(lines[:50])
    # Western text has its accents and signs one or two at a time, other scripts whole words.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    for page in _CODE_PAGES:
        words = re.findall(r"\w+", sample.decode(page, errors="replace").casefold())
        if any(DATE_LABEL.fullmatch(word) for word in words if not word.isascii()):
            return page
    best = from_bytes(sample, cp_isolation=_CODE_PAGES, preemptive_behaviour=False).best()
    return best.encoding if best else "cp1252"
