"""The server, which listens on this machine alone."""

import secrets
from pathlib import Path

import waitress

from permbo.errors import Keyword, Message, PermboError
from permbo.study import Study
from permbo.web.app import LARGEST_REQUEST, create_app

#: The browser keeps what is typed for each port, so a steady one brings it back after a restart.
USUAL_PORT = 8642
_THREADS = 8


class Server:
    """Serves the studies in a folder, or in a study's folder. Port 0 takes a free one, as None does if need be."""

    def __init__(self, path: Path, port: int | None = None) -> None:
        path, token = path.resolve(), secrets.token_urlsafe(24)
        if not path.is_dir():
            Study.open(path)
        app = create_app(path, token) if path.is_dir() else create_app(path.parent, token, path.name)
        for choice in (USUAL_PORT, 0) if port is None else (port,):
            try:
                self._server = waitress.create_server(
                    app, host="127.0.0.1", port=choice, threads=_THREADS, max_request_body_size=2 * LARGEST_REQUEST
                )
                break
            except OSError as error:
                if port is not None:
                    raise PermboError(
                        f"Port {port} cannot be used ({error.strerror}).",
                        Message("Use {} for a free one.", Keyword("port", 0)),
                    ) from None
        self.address = f"http://127.0.0.1:{self._server.effective_port}/?token={token}"

    def run(self) -> None:
        """Until Ctrl-C."""
        self._server.run()
