"""The Python calls: one for each command, which check their arguments and pass them on."""
