"""The content security policy: a page may load and call nothing but this service."""

from collections.abc import Sequence

from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.report.assets import script_source
from app.settings import Settings

HEADER = "Content-Security-Policy"


def policy(settings: Settings, inline_scripts: Sequence[str] = ()) -> str:
    """No inline script runs but those given. Only origins trusted with the API may frame a page."""
    directives = {
        "default-src": ["'none'"],
        "script-src": ["'self'", *map(script_source, inline_scripts)],
        # Plotly writes style elements, and exports a picture by way of a blob.
        "style-src": ["'self'", "'unsafe-inline'"],
        "img-src": ["'self'", "data:", "blob:"],
        "connect-src": ["'self'"],
        "base-uri": ["'none'"],
        "form-action": ["'self'"],
        "frame-ancestors": ["'self'", *settings.cors_origins],
    }
    return "; ".join(f"{name} {' '.join(sources)}" for name, sources in directives.items())


class SecurityPolicy:
    """Puts the policy on every reply that has none, since a browser can be sent to any of them."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._policy = policy(settings)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).setdefault(HEADER, self._policy)
            await send(message)

        await self._app(scope, receive, send_with_policy)
