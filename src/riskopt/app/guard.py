"""Letting only the user's own browser in.

Any program on the computer can reach the port, and so can any web page that the user visits. So every request and every
socket must carry a secret token. The printed address has it in its query, and the page puts it at the start of every
path that it asks for. It is not kept in a cookie, which a browser would hand to the servers on all other ports too.

A page from elsewhere shows itself by its `Origin`, or by its `Host` if its own name has been pointed at this computer.
"""

import secrets
from urllib.parse import parse_qs

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LOOPBACK = "127.0.0.1"
_HTTP_PORT = 80  # which a browser leaves out of the host

_HEADERS = {
    # The page may load nothing from elsewhere. Vue compiles its templates in the browser, and so needs `eval`.
    "Content-Security-Policy": "default-src 'self'; script-src 'self' 'unsafe-inline' 'unsafe-eval'; "
    "style-src 'self' 'unsafe-inline'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    """An ASGI application that passes on to `app` what comes for this `port` with the token, and refuses the rest."""

    def __init__(self, app: ASGIApp, port: int) -> None:
        self._app = app
        self._token = secrets.token_hex(24)
        self._hosts = [name if port == _HTTP_PORT else f"{name}:{port}" for name in (LOOPBACK, "localhost")]

    @property
    def address(self) -> str:
        """The address that opens the page."""
        return f"http://{self._hosts[0]}/?token={self._token}"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
            return

        path = self._path_with_token(scope)
        if path is None or not self._is_from_here(Headers(scope=scope)):
            await _refuse(scope, receive, send)
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        await self._app({**scope, "path": path, "root_path": f"/{self._token}"}, receive, send_with_headers)

    def _is_from_here(self, headers: Headers) -> bool:
        hosts = [host.lower() for host in headers.getlist("host")]
        if len(hosts) != 1 or hosts[0] not in self._hosts:
            return False
        return all(origin == f"http://{hosts[0]}" for origin in headers.getlist("origin"))

    def _path_with_token(self, scope: Scope) -> str | None:
        """A request's path with the token at its start, or None if the request does not have the token."""
        path = scope["path"]
        if self._is_token(path.removeprefix("/").partition("/")[0]):
            return path
        in_query = parse_qs(scope["query_string"].decode("latin-1")).get("token", [""])[0]
        return f"/{self._token}{path}" if self._is_token(in_query) else None

    def _is_token(self, text: str) -> bool:
        return secrets.compare_digest(text.encode(errors="replace"), self._token.encode())


async def _refuse(scope: Scope, receive: Receive, send: Send) -> None:
    if scope["type"] == "websocket":
        await send({"type": "websocket.close"})  # before it is accepted, which the server answers with 403
    else:
        text = "Refused. Open the whole address that 'riskopt app' has printed. It is another at each start."
        await PlainTextResponse(text, status_code=403)(scope, receive, send)
