"""The browser workbench. `server.py` starts it, and `pages.py` is where its pages begin."""
