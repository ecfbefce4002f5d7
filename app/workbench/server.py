"""`fleetwake serve`: listening, and saying where."""

import contextlib
import os
import socket
import sys
import tempfile
import warnings
import webbrowser
from pathlib import Path
from typing import Any

from ...core.errors import InputError, ScenarioWarning
from ..cases import bundled_case, find_case
from ..exercise import Workshop
from ..runs.csv_files import write_csv
from .case_menu import ServedCase
from .front_end import require_extra, solara_app
from .hosting import HOSTED, Hosting, hosting
from .jobs import Workers
from .limits import MOST_UPLOAD_BYTES, Limits
from .links import LINKS_FILE, LinkKeys, link_keys

_DEFAULT_CASE = "closure"


def serve(
    case: str | os.PathLike[str] | None = None,
    *,
    port: int = 8765,
    share: bool = False,
    host: str | None = None,
    out: str | os.PathLike[str] = "out/workshop",
    seed: int = 0,
    risk_screen: str = "half",
    scale_limits: float = 1.0,
    open_browser: bool = False,
) -> None:
    """Run the workbench and the manager's exercise until interrupted, and print their links.

    Args:
        case: a bundled case's name or a scenario's path, to open with. It may name its own code,
            and is read again when its files change. By default it is the bundled case `closure`.
        port: 0 picks a free one.
        share: ask every visitor for a token, and listen on every network unless `host` is given.
            The token is that of the environment's FLEETWAKE_TOKEN, or else the one saved in `out`.
        host: the address to listen on. Any but loopback needs `share`.
        out: the folder for the exercise's decisions, and for the links' tokens.
        seed: the random seed for the exercise's fish and for each player's order of rounds.
        risk_screen: which players see the exercise's risk screen: `"half"`, `"all"` or `"none"`.
        scale_limits: a factor on the largest run that a visitor may start.
        open_browser: whether to open the workbench in this machine's browser.
    """
    require_extra()
    if HOSTED:
        raise InputError("a process can serve only once. Start another.")
    host = listening(host, share)
    limits = Limits(scale_limits)
    workshop = Workshop(out, seed, risk_screen)
    warnings.simplefilter("ignore", ScenarioWarning)  # the page shows them
    name, opened = opening_case(case, limits)
    with (
        _bound(host, port) as listener,
        tempfile.TemporaryDirectory(prefix="fleetwake-") as downloads,
        contextlib.closing(Workers(limits)) as workers,
    ):
        keys = link_keys(workshop.file.parent, share)
        HOSTED.append(Hosting(name, opened, workers, workshop, keys.organiser, Path(downloads)))
        workers.warm_up()
        _run(listener, keys, open_browser)


def opening_case(case: str | os.PathLike[str] | None, limits: Limits) -> tuple[str, ServedCase]:
    """The case that the workbench opens with, and its name in the list of cases."""
    if case is None:
        return _DEFAULT_CASE, ServedCase(bundled_case(_DEFAULT_CASE), limits)
    source = Path(str(find_case(case)))
    served = ServedCase(source, limits)
    is_own = source == Path(case)
    return (f"{served.latest().case.base.name} (your own)" if is_own else str(case)), served


def listening(host: str | None, share: bool) -> str:
    """The address to listen on."""
    from .gate import is_loopback

    if not share:
        if host is not None and not is_loopback(host):
            raise InputError(
                f"{host!r} would let other machines in. Add --share, which asks them for a token.",
                "host",
            )
        return host or "127.0.0.1"
    return host or "0.0.0.0"


def _bound(host: str, port: int) -> socket.socket:
    try:
        if not 0 <= port <= 65535:
            raise InputError(f"{port} is out of range. It must be from 0 to 65535.", "port")
        return socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        cause = os.strerror(error.errno or 0) if (error.errno or 0) > 0 else "no such address"
        raise InputError(
            f"cannot listen on {host}, port {port}: {cause}. Choose another with --port or --host."
        ) from None


def _run(listener: socket.socket, keys: LinkKeys, open_browser: bool) -> None:
    import uvicorn
    from starlette.routing import Mount, Route
    from starlette.staticfiles import StaticFiles

    from .gate import Gate

    routes = [
        Route("/organiser/decisions.csv", _decisions_csv),
        Mount("/files", StaticFiles(directory=hosting().downloads)),
    ]
    config = uvicorn.Config(
        Gate(solara_app(routes), keys.visitors, keys.organiser),
        log_level="warning",
        proxy_headers=False,
        ws_max_size=2 * MOST_UPLOAD_BYTES,
        timeout_graceful_shutdown=2,
    )

    class Server(uvicorn.Server):
        async def startup(self, sockets: Any = None) -> None:
            await super().startup(sockets)
            address, port, *_ = listener.getsockname()
            _announce(address, port, keys, open_browser)

    with contextlib.suppress(KeyboardInterrupt):
        Server(config).run([listener])


def _announce(address: str, port: int, keys: LinkKeys, open_browser: bool) -> None:
    host = socket.gethostname() if address in ("0.0.0.0", "::") else address
    site = f"http://{f'[{host}]' if ':' in host else host}:{port}"
    query = f"?token={keys.visitors}" if keys.visitors else ""
    print(f"Workbench: {site}/{query}")
    print(f"Exercise:  {site}/exercise{query}")
    print(f"Organiser: {site}/organiser?token={keys.organiser}  (keep this to yourself)")
    print(f"Decisions are saved in {hosting().workshop.file.resolve()}")
    if keys.are_saved:
        print(f"The links outlast a restart. For new ones, delete {LINKS_FILE} in that folder.")
    else:
        print("That folder cannot be written, so these links last only until the server stops.")
    if keys.visitors:
        print("Anyone with a link can run models here, and the traffic is not encrypted.")
    print("Press Ctrl-C to stop.", flush=True)
    # With no display, Python would start a browser in this terminal.
    if open_browser and (sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & {*os.environ}):
        webbrowser.open(f"{site}/{query}")


def _decisions_csv(request: Any) -> Any:
    from starlette.responses import PlainTextResponse, Response

    from .gate import holds

    if not holds(request.cookies, hosting().organiser_key):
        return PlainTextResponse("This needs the organiser's link.", 403)
    with tempfile.TemporaryDirectory() as folder:
        write_csv(hosting().workshop.decisions(), file := Path(folder, "decisions.csv"))
        return Response(
            file.read_bytes(), headers={"cache-control": "no-store"}, media_type="text/csv"
        )
