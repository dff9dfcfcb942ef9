"""Lets in only the person who started the app, and only from the app's own pages."""

import secrets
from dataclasses import dataclass

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MAX_UPLOAD_BYTES = 100_000_000
MAX_FORM_BYTES = 1_000_000
UPLOAD_PATH = "/uploads"
HEADERS = {
    "cache-control": "no-store",
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
    "x-frame-options": "DENY",
}


@dataclass(frozen=True)
class Guard:
    app: ASGIApp
    token: str
    port: int

    @property
    def cookie(self) -> str:
        """Browsers share cookies between ports, so each app has a name of its own."""
        return f"strengthdb-{self.port}"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return
        request = HTTPConnection(scope)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(HEADERS)
                if not refusal and scope["path"] == "/":
                    value = self.token.encode().hex()
                    headers["set-cookie"] = f"{self.cookie}={value}; HttpOnly; SameSite=Strict"
            await send(message)

        refusal = self._refusal(request) or _too_large(request)
        await (refusal or self.app)(scope, receive, send_with_headers)

    def _refusal(self, request: HTTPConnection) -> PlainTextResponse | None:
        headers = request.headers
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        if host not in (f"127.0.0.1:{self.port}", f"localhost:{self.port}"):
            return PlainTextResponse(f"Open the app at http://127.0.0.1:{self.port}.", 403)
        if origin not in (None, f"http://{host}"):
            return PlainTextResponse("Another site may not use this app.", 403)
        scheme, _, bearer = headers.get("authorization", "").partition(" ")
        given = [request.query_params.get("token", ""), bearer * (scheme.lower() == "bearer")]
        given = [text.encode().hex() for text in given]
        # A page on another port of this machine can make the browser send the cookie too.
        is_own = headers.get("sec-fetch-site", "none") in ("none", "same-origin")
        if is_own and (origin or request.scope["method"] == "GET"):
            given.append(request.cookies.get(self.cookie, ""))
        wanted = self.token.encode().hex().encode()
        if any(secrets.compare_digest(text.encode(), wanted) for text in given):
            return None
        return PlainTextResponse(
            "This app needs its token. Open the whole address that `strengthdb app` printed.",
            401,
            {"www-authenticate": "Bearer"},
        )


def _too_large(request: HTTPConnection) -> PlainTextResponse | None:
    """The server never reads more than the stated length, so this limits what is read."""
    if "transfer-encoding" in request.headers:
        return PlainTextResponse("A request must state its length.", 411)
    limit = MAX_UPLOAD_BYTES if request.scope["path"] == UPLOAD_PATH else MAX_FORM_BYTES
    if int(request.headers.get("content-length", 0)) > limit:
        return PlainTextResponse(f"This is larger than the limit of {limit / 1e6:.0f} MB.", 413)
    return None
