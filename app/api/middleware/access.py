"""Who may ask what. It is checked before routing, so a new route is closed from its first day."""

import base64
import hashlib
import hmac
import re
from urllib.parse import unquote_to_bytes

from fastapi import Request
from starlette.types import ASGIApp, Receive, Scope, Send

from app.api.middleware.forwarded_headers import route_path
from app.api.problems import RefusalError, problem_reply
from app.errors import VolscoreError
from app.settings import Settings, is_loopback

# Owns every run while the service has no keys. A key for this owner later finds them all.
KEYLESS_OWNER = "local"

PROBES = ("/healthz", "/readyz")
DOCS_ASSETS = "/docs/assets"
_DOCS = ("/docs", "/openapi.json")
# Scripts and styles only. A browser sends a password only below the page that asked for it.
_ASSETS = (f"{DOCS_ASSETS}/", "/static/")
_READS = ("GET", "HEAD", "OPTIONS")


def _digest(secret: bytes) -> bytes:
    # Digests are all one length, so comparing them does not even tell a secret's length.
    return hashlib.sha256(secret).digest()


def _presented_secret(authorization: str) -> bytes:
    scheme, _, credentials = authorization.partition(" ")
    if scheme.lower() == "bearer":
        return credentials.strip().encode()
    if scheme.lower() == "basic":
        try:
            return base64.b64decode(credentials).partition(b":")[2]
        except ValueError:
            return b""
    return b""


def _check_address(scope: Scope) -> None:
    parts = {"path": scope["raw_path"], "query": scope["query_string"]}
    for name, quoted in parts.items():
        unquoted = unquote_to_bytes(quoted)
        position = unquoted.find(0)
        try:
            unquoted.decode()
        except UnicodeDecodeError as error:
            position = error.start
        if position >= 0:
            detail = f"Byte {position} of the {name} is NUL or not UTF-8."
            # In a body, this code has the status 422.
            raise RefusalError("invalid_text", f"{detail} Send UTF-8, percent-encoded.", status=400)


class AccessControl:
    """Refuses a wrong host, a cross-site write or a wrong key, and names the owner otherwise."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._settings = settings
        self._keys = [
            (_digest(key.secret.get_secret_value().encode()), key.owner)
            for key in settings.api_keys
        ]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and route_path(scope) not in PROBES:
            try:
                self._admit(Request(scope))
            except VolscoreError as refusal:
                await problem_reply(refusal)(scope, receive, send)
                return
        await self._app(scope, receive, send)

    def _admit(self, request: Request) -> None:
        self._check_host(request.scope["direct_host"])
        if request.method not in _READS:
            self._check_site(request)
        path = route_path(request.scope)
        if path not in _DOCS and not path.startswith(_ASSETS):
            request.state.owner = self._owner(request) if self._keys else KEYLESS_OWNER
        _check_address(request.scope)

    def _check_host(self, header: str) -> None:
        """Without keys, only this stops a web page that points its own name at 127.0.0.1."""
        allowed = self._settings.allowed_hosts
        if "*" in allowed or (self._keys and not allowed):
            return
        host = re.sub(r":[0-9]*$", "", header.lower()).removeprefix("[").removesuffix("]")
        if not is_loopback(host) and host not in allowed:
            raise VolscoreError(
                "host_not_allowed",
                "This service does not answer to the name in the Host header. Call it as "
                "localhost, or add the name to VOLSCORE_ALLOWED_HOSTS.",
            )

    def _check_site(self, request: Request) -> None:
        """A browser sends a remembered Basic password on behalf of any site that asks it to."""
        origin = request.headers.get("origin", "").lower()
        if site := request.headers.get("sec-fetch-site"):
            same_site = site in ("same-origin", "none")
        else:
            host = request.headers.get("host", "").lower()
            same_site = origin in ("", f"http://{host}", f"https://{host}")
        if not same_site and origin not in self._settings.cors_origins:
            raise VolscoreError(
                "cross_site_request",
                "A page of another site may not write here. If the site is yours, add its "
                "origin to VOLSCORE_CORS_ORIGINS.",
            )

    def _owner(self, request: Request) -> str:
        presented = _digest(_presented_secret(request.headers.get("authorization", "")))
        owners = [owner for known, owner in self._keys if hmac.compare_digest(known, presented)]
        if owners:
            return owners[0]
        # Basic makes a browser ask for the key, which suits a page and would hang a script.
        scheme = "Basic" if "text/html" in request.headers.get("accept", "") else "Bearer"
        raise RefusalError(
            "unauthorized",
            "The key is missing or wrong. Send it as Authorization: Bearer <secret>, or in a "
            "browser as the password, with any user name.",
            headers={"WWW-Authenticate": f'{scheme} realm="volscore"'},
        )
