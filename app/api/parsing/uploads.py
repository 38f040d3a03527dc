"""The file in a request's body, raw or multipart, read piece by piece within the limits."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from fastapi import Request
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header

from app.api.parsing.bodies import limited
from app.errors import InvalidInputError, VolscoreError
from app.ingest.arrival import ArrivingFile
from app.ingest.wording import as_name, quoted

if TYPE_CHECKING:
    from python_multipart.multipart import MultipartCallbacks

_BINARY = {"type": "string", "format": "binary"}
OPENAPI_BODY = {
    "required": True,
    "content": {
        "multipart/form-data": {
            "schema": {"type": "object", "properties": {"file": _BINARY}, "required": ["file"]}
        },
        "application/octet-stream": {"schema": _BINARY},
    },
}


@dataclass(frozen=True)
class Upload:
    content: bytes
    filename: str


async def receive_file(request: Request, max_bytes: int) -> Upload:
    """Any body but a multipart form is the file itself, whatever its declared type."""
    pieces = limited(request, max_bytes, "VOLSCORE_MAX_UPLOAD_BYTES").stream()
    media_type, parameters = parse_options_header(request.headers.get("content-type"))
    arriving = ArrivingFile()
    if media_type.lower() != b"multipart/form-data":
        async for piece in pieces:
            arriving.add(piece)
        return Upload(arriving.content(), "")

    if not parameters.get(b"boundary"):
        raise _malformed("its Content-Type names no boundary")
    # Starlette's own parser would spool the whole file before its rows could be counted.
    form = _Form(arriving)
    try:
        parser = MultipartParser(parameters[b"boundary"], form.callbacks())
        async for piece in pieces:
            parser.write(piece)
    except FormParserError as error:
        raise _malformed("its parts do not follow the boundary that it declares") from error
    if not form.ended:
        raise _malformed("it stops before its closing boundary")
    if form.filename is None:
        raise _wrong_fields("The form is empty")
    return Upload(arriving.content(), form.filename)


def _malformed(reason: str) -> VolscoreError:
    detail = f"The body is not a multipart form: {reason}. Send it again, or send the bare file."
    return VolscoreError("malformed_multipart", detail)


def _wrong_fields(fault: str) -> InvalidInputError:
    return InvalidInputError(
        "invalid_form", f"{fault}. Send one field, `file`, and put any options in the query string."
    )


class _Form:
    """A form whose only field is `file`."""

    def __init__(self, arriving: ArrivingFile) -> None:
        self.filename: str | None = None
        self.ended = False
        self._arriving = arriving
        self._header = bytearray()
        self._disposition = b""

    def callbacks(self) -> "MultipartCallbacks":
        return {
            "on_header_field": self._extend_header,
            "on_header_value": self._extend_header,
            "on_header_end": self._end_header,
            "on_headers_finished": self._begin_field,
            "on_part_data": lambda data, start, end: self._arriving.add(data[start:end]),
            "on_end": lambda: setattr(self, "ended", True),
        }

    def _extend_header(self, data: bytes, start: int, end: int) -> None:
        self._header += data[start:end]

    def _end_header(self) -> None:
        name = b"content-disposition"
        if self._header.lower().startswith(name):
            self._disposition = bytes(self._header[len(name) :])
        self._header.clear()

    def _begin_field(self) -> None:
        _, parameters = parse_options_header(self._disposition)
        field = parameters.get(b"name", b"").decode(errors="replace")
        if field != "file" or self.filename is not None:
            raise _wrong_fields(f"The form has an unexpected field {quoted(field)}")
        self.filename = as_name(parameters.get(b"filename", b"").decode(errors="replace"))
