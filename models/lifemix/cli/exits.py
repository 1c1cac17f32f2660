"""How a command ends."""

import os

FAULT = 1
BAD_INPUT = 2
WARNED = 3
INTERRUPTED = 130
PIPE_CLOSED = 141


def debugging() -> bool:
    """Whether a fault should end in its traceback."""
    return os.environ.get("LIFEMIX_DEBUG", "0") not in ("", "0")
