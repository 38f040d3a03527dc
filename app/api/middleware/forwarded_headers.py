"""Living behind a proxy: a path prefix, forwarded headers, and the HEAD that balancers send."""

import ipaddress
from contextlib import suppress
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.settings import Settings, as_path_prefix


def route_path(scope: Scope) -> str:
    """The path without the prefix."""
    path: str = scope["path"]
    return path.removeprefix(scope.get("root_path", ""))


class ForwardedHeaders:
    """Shows routes the request as its caller made it, and puts the prefix on each `Location`.

    The prefix becomes `root_path`. It makes no difference whether the proxy has stripped it.
    """

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._settings = settings

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        # A copy, since the server reads its own to see whether to leave out the body.
        scope = {**scope, "root_path": self._settings.path_prefix}
        # A page can send any forwarded header, so only this one can show what name it called.
        scope["direct_host"] = Headers(scope=scope).get("host", "")
        if self._is_from_proxy(scope):
            _apply_forwarded_headers(scope)
        prefix = scope["root_path"]
        if prefix and scope["path"] == prefix:
            await RedirectResponse(f"{prefix}/")(scope, receive, send)
            return
        if not scope["path"].startswith(f"{prefix}/"):
            scope["path"] = prefix + scope["path"]

        async def send_relocated(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                if location := headers.get("location"):
                    headers["location"] = _relocated(location, prefix)
            await send(message)

        await self._app(scope, receive, send_relocated)

    def _is_from_proxy(self, scope: Scope) -> bool:
        if self._settings.trusted_proxies and scope.get("client"):
            with suppress(ValueError):
                address = ipaddress.ip_address(scope["client"][0])
                return any(address in network for network in self._settings.trusted_proxies)
        return False


def _apply_forwarded_headers(scope: Scope) -> None:
    headers = MutableHeaders(scope=scope)

    def forwarded(name: str) -> str:
        # Each proxy of a chain adds its own, so the first is what the caller used.
        return headers.get(f"x-forwarded-{name}", "").partition(",")[0].strip()

    if (scheme := forwarded("proto").lower()) in ("http", "https"):
        scope["scheme"] = scheme
    if host := forwarded("host"):
        headers["host"] = host
    with suppress(ValueError):
        scope["root_path"] = scope["root_path"] or as_path_prefix(forwarded("prefix"))


def _relocated(location: str, prefix: str) -> str:
    """With no scheme or host, which are right only if the caller supplies its own."""
    address = urlsplit(location)._replace(scheme="", netloc="").geturl()
    return address if address.startswith(f"{prefix}/") else prefix + address


class HeadAsGet:
    """Answers HEAD as GET. The server leaves out the body."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "HEAD":
            await self._app(scope, receive, send)
            return
        scope["method"] = "GET"
        try:
            await self._app(scope, receive, send)
        finally:
            scope["method"] = "HEAD"
