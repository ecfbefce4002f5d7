"""The commands that run experiments."""

COMMANDS = ()
