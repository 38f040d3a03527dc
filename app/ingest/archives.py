"""The table inside a gzip or zip file, unpacked no further than the limits allow."""

import gzip
import io
import zipfile
import zlib
from pathlib import PurePosixPath
from typing import IO

from app.errors import InvalidInputError
from app.ingest import limits
from app.ingest.arrival import GZIP, ArrivingFile
from app.ingest.wording import listing, name_key, quoted
from app.ingest.workbook import WORKBOOK_PARTS, ZIP

_TABLE_SUFFIXES = {".csv", ".tsv", ".tab", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet"}
_FEATHER_SUFFIXES = {".feather", ".arrow"}
# What opens each member's entry. Counting these is quick, and unlike a declared count cannot lie.
_MEMBER_MARKS = {ZIP: b"PK\x01\x02", GZIP: GZIP + b"\x08"}
_UNPACKING_ERRORS = (
    OSError,
    EOFError,
    ValueError,
    OverflowError,
    zlib.error,
    zipfile.BadZipFile,
    NotImplementedError,
)


def is_archive(content: bytes) -> bool:
    """A workbook is a zip file too, and one that cannot be opened is taken for a workbook."""
    for opening, mark in _MEMBER_MARKS.items():
        if content.startswith(opening) and content.count(mark) > limits.MAX_MEMBERS:
            raise limits.too_large(f"{limits.MAX_MEMBERS:,} members of an archive")
    if not content.startswith(ZIP):
        return content.startswith(GZIP)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return WORKBOOK_PARTS.isdisjoint(name.lower() for name in archive.namelist())
    except _UNPACKING_ERRORS:
        return False


def unpack(content: bytes, member: str | None, max_bytes: int, notes: list[str]) -> bytes:
    try:
        if content.startswith(GZIP):
            if member is not None:
                detail = "`member` does not apply to gzip, which holds one file. Leave it out."
                raise InvalidInputError("option_has_no_effect", detail)
            notes.append("The file was unpacked from gzip.")
            with gzip.GzipFile(fileobj=io.BytesIO(content)) as packed:
                return _read(packed, max_bytes)
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            chosen = _choose(archive.infolist(), member)
            _check_member(chosen, max_bytes)
            notes.append(f"{quoted(chosen.filename)} was unpacked from the zip archive.")
            with archive.open(chosen) as file:
                return _read(file, max_bytes)
    except _UNPACKING_ERRORS as error:
        raise _unreadable("is cut short or damaged") from error


def _unreadable(fault: str) -> InvalidInputError:
    return InvalidInputError(
        "unreadable_archive", f"The archive {fault}. Pack it again, or send the table itself."
    )


def _check_member(member: zipfile.ZipInfo, max_bytes: int) -> None:
    if member.flag_bits & 1:
        raise _unreadable("is protected by a password")
    # zipfile unpacks the other methods with no bound on what one read may give.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise _unreadable("is packed by another method than Deflate")
    if member.file_size > max_bytes:
        raise limits.too_large_unpacked(max_bytes)


def _read(file: gzip.GzipFile | IO[bytes], max_bytes: int) -> bytes:
    """A declared size may lie, so the bytes are counted as they come."""
    arriving, size = ArrivingFile(), 0
    while piece := file.read(limits.MEBIBYTE):
        size += len(piece)
        if size > max_bytes:
            raise limits.too_large_unpacked(max_bytes)
        arriving.add(piece)
    return arriving.content()


def _choose(members: list[zipfile.ZipInfo], wanted: str | None) -> zipfile.ZipInfo:
    """The one table, among folders, a system's hidden files and any read-me."""
    paths = {member: PurePosixPath(member.filename) for member in members if not member.is_dir()}
    files = [member for member, path in paths.items() if not path.name.startswith(".")]

    def with_suffix(suffixes: set[str]) -> list[zipfile.ZipInfo]:
        return [each for each in files if paths[each].suffix.lower() in suffixes]

    if wanted is None:
        found = with_suffix(_TABLE_SUFFIXES) or with_suffix(_FEATHER_SUFFIXES) or files
    else:
        key = name_key(wanted)
        found = [each for each in files if name_key(each.filename) == key]
        found = found or [each for each in files if name_key(paths[each].name) == key]
    if len(found) == 1:
        return found[0]
    if not files:
        raise InvalidInputError("no_data", "The archive is empty. Pack it again.")
    fault = "holds several files" if found else f"has no file {quoted(wanted or '')}"
    names = listing((quoted(each.filename, 200) for each in found or files), 50)
    raise InvalidInputError(
        "ambiguous_member" if found else "unknown_member",
        f"The archive {fault}. Set `member` to one of {names}.",
    )
