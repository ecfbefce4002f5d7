"""`python -m fleetwake.app` is the `fleetwake` command."""

from .cli import main

main()
