"""Serves the page to this computer alone."""

import secrets
import socket
import webbrowser
from contextlib import suppress
from pathlib import Path
from threading import Thread

import uvicorn

from squidjax.app.guard import Guard
from squidjax.app.jobs import Worker
from squidjax.app.page import build
from squidjax.app.runs import Runs
from squidjax.messages import InputError

_LOOPBACK = "127.0.0.1"
_SHUTDOWN_SECONDS = 2


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((_LOOPBACK, port))
    except OSError as error:
        raise InputError(f"Cannot use port {port}: {error.strerror}. Leave --port out, to use a free one.") from None


def serve(folder: Path, port: int, open_browser: bool) -> None:
    """Run until Ctrl+C is pressed."""
    runs = Runs(folder)
    with _listen(port) as listener, Worker() as worker:
        port = listener.getsockname()[1]
        token = secrets.token_urlsafe(24)
        config = uvicorn.Config(
            Guard(build(runs, worker), token, port),
            log_level="warning",
            proxy_headers=False,
            ws_ping_interval=None,  # reading a large file can delay the reply
            timeout_graceful_shutdown=_SHUTDOWN_SECONDS,
        )
        address = f"http://{_LOOPBACK}:{port}/{token}/"
        print(f"The page is at {address}\nFits are kept in {folder.absolute()}. Press Ctrl+C to stop.", flush=True)
        if open_browser:
            Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run(sockets=[listener])
