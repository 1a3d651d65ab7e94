"""`permbo serve`: a local page on the study files that Python and the command line use. It holds no rule itself."""

from permbo.web.app import create_app
from permbo.web.server import Server

__all__ = ["Server", "create_app"]
