"""The commands of the browser workbench."""

COMMANDS = ()
