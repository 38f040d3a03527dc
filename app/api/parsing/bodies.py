"""A request's body as it arrives: unpacked if it is gzipped, and never past its limit."""

import zlib

from anyio.lowlevel import checkpoint
from fastapi import Request
from starlette.types import Message, Receive

from app.api.middleware.input_budget import share_of
from app.api.problems import RefusalError
from app.errors import TooLargeError, VolscoreError

_GZIP = ("gzip", "x-gzip")
_OTHER_COMPRESSIONS = ("br", "compress", "deflate", "zstd")
_PIECE_BYTES = 2**18

# At two bytes a number, a quarter of the largest body holds the most rows that memory allows.
_DENSEST_JSON = 4


def limited(request: Request, max_bytes: int, setting: str) -> Request:
    """The same request, refused as soon as its body, packed or not, is known to be too large.

    A large body is read only while it has its share of the budget for large inputs.
    """

    def check(size: int) -> None:
        if size > max_bytes:
            raise TooLargeError(
                "body_too_large",
                f"The body is over the limit of {max_bytes:,} bytes ({setting}), which counts "
                "it unpacked. Send fewer rows, columns or digits.",
            )

    def counting(source: Receive) -> Receive:
        received = 0

        async def receive() -> Message:
            nonlocal received
            message = await source()
            received += len(message.get("body", b""))
            check(received)
            return message

        return receive

    declared = request.headers.get("content-length", "")
    length = int(declared[:20]) if declared.isascii() and declared.isdigit() else 0
    check(length)
    pieces = counting(request.receive)
    if _is_gzipped(request):
        pieces, length = counting(_Gunzip(pieces)), 0
    is_json = "json" in request.headers.get("content-type", "")
    full_share = max_bytes // _DENSEST_JSON if is_json else max_bytes
    return Request(request.scope, share_of(request).metering(pieces, length, full_share))


def _is_gzipped(request: Request) -> bool:
    # Any other word is passed over: some clients put their character set here.
    named = ",".join(request.headers.getlist("content-encoding")).lower().replace(" ", "")
    compressions = [name for name in named.split(",") if name in _GZIP + _OTHER_COMPRESSIONS]
    if len(compressions) > 1 or set(compressions) - set(_GZIP):
        detail = "The only Content-Encoding that is read here is gzip, once. Send that, or none."
        raise RefusalError("unsupported_encoding", detail, headers={"Accept-Encoding": "gzip"})
    return bool(compressions)


class _Gunzip:
    """Unpacks in small pieces, since a few kilobytes can hold gigabytes."""

    def __init__(self, source: Receive) -> None:
        self._source = source
        self._member = zlib.decompressobj(16 + zlib.MAX_WBITS)
        self._packed = b""
        self._more = True

    async def __call__(self) -> Message:
        if not self._packed:
            message = await self._source()
            if message["type"] != "http.request":
                return message
            self._packed, self._more = message.get("body", b""), message.get("more_body", False)
        # Unpacking what has already arrived would otherwise keep every other request waiting.
        await checkpoint()
        piece = self._unpack()
        more = self._more or bool(self._packed)
        if not (more or self._member.eof):
            raise _malformed("it is cut short")
        return {"type": "http.request", "body": piece, "more_body": more}

    def _unpack(self) -> bytes:
        if not self._packed:
            return b""
        if self._member.eof:
            # Gzip files joined end to end are one gzip file.
            self._member = zlib.decompressobj(16 + zlib.MAX_WBITS)
        try:
            piece = self._member.decompress(self._packed, _PIECE_BYTES)
        except zlib.error:
            raise _malformed("it is damaged, or not gzip at all") from None
        self._packed = self._member.unused_data or self._member.unconsumed_tail
        return piece


def _malformed(reason: str) -> VolscoreError:
    detail = f"The body's Content-Encoding is gzip, but {reason}. Send it again."
    return VolscoreError("malformed_gzip", detail)
