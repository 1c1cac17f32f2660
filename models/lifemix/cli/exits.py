"""The command's exit statuses."""

import os

FAULT = 1  # a bug in lifemix
BAD_INPUT = 2
WARNED = 3  # with --strict
INTERRUPTED = 130  # 128 + SIGINT, as in a shell
PIPE_CLOSED = 141  # 128 + SIGPIPE


def debugging() -> bool:
    """Whether LIFEMIX_DEBUG asks for tracebacks and for the libraries' own warnings."""
    return os.environ.get("LIFEMIX_DEBUG", "0") not in ("", "0")
