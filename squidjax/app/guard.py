"""Keeps other users of this computer, and other sites in the browser, away from the page."""

import secrets

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse, RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from squidjax.limits import limit
from squidjax.messages import InputError

_FORBIDDEN = 403
_TOO_LARGE = 413
_RESPONSE_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; "
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    """Passes on only the requests that have the token as the first part of their path, and our host and origin.

    The token is not a cookie, since a browser sends a cookie to every port of a host.
    """

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app = app
        self._token = token
        self._hosts = {f"127.0.0.1:{port}", f"localhost:{port}"}

    def _refusal(self, path: str, headers: Headers) -> str | None:
        host = headers.get("host", "")
        if host not in self._hosts:
            return "This page answers only at the address that squidjax app printed."
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return "This page does not answer other sites."
        given = path.removeprefix("/").partition("/")[0]
        if not secrets.compare_digest(given.encode(errors="replace"), self._token.encode()):
            return "Open the whole address that squidjax app printed. It is new at each start."
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        headers = Headers(scope=scope)
        if refusal := self._refusal(scope["path"], headers):
            if scope["type"] == "websocket":
                return await send({"type": "websocket.close"})
            return await PlainTextResponse(refusal, _FORBIDDEN)(scope, receive, send)
        root = f"/{self._token}"
        if scope["type"] == "http" and scope["path"] == root:
            return await RedirectResponse(f"{root}/")(scope, receive, send)
        if problem := _problem_with_size(headers):
            await _discard_body(receive)
            return await PlainTextResponse(problem, _TOO_LARGE)(scope, receive, send)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_RESPONSE_HEADERS)
            await send(message)

        await self._app({**scope, "root_path": root}, receive, send_with_headers)


def _problem_with_size(headers: Headers) -> str | None:
    """The server reads no more than the stated length, so that is all there is to check."""
    if "transfer-encoding" in headers:
        return "An upload must state its length."
    try:
        limit("bytes", int(headers.get("content-length", 0)), "This file", "Keep only the columns and seasons needed.")
    except InputError as error:
        return str(error)
    return None


async def _discard_body(receive: Receive) -> None:
    """A browser shows the answer only once it has sent the whole file."""
    while (await receive()).get("more_body"):
        pass
