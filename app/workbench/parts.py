"""The pieces that the pages are built of. Text is only ever shown as text, and never as markup."""

# pyright: reportPrivateImportUsage=false
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import ipyvuetify
import solara
from solara.alias import rv

from .limits import MOST_UPLOAD_BYTES

_LONG_MENU = range(21, 251)  # a longer one is too slow to draw whole


@solara.component_vue("blocks.vue", vuetify=False)
def Blocks(blocks: list[dict[str, Any]]) -> None:
    """The output of `plain_blocks`."""


@solara.component_vue("spotlight.vue", vuetify=False)
def Spotlight() -> None:
    """Scrolls the element that holds it into view, as it appears."""


@solara.component_vue("upload.vue", vuetify=False)
def _Upload(
    label: str, accept: str, multiple: bool, most_bytes: int, event_chosen: Callable[[Any], None]
) -> None:
    """Sends files by name, in base 64; or None if they are too large."""


def FileChooser(
    label: str, suffixes: Sequence[str], on_sent: Callable[[Any], None], multiple: bool = False
) -> None:
    """A button that sends files, for `uploads.decoded`."""
    accept = ",".join(suffixes)
    _Upload(
        label=label,
        accept=accept,
        multiple=multiple,
        most_bytes=MOST_UPLOAD_BYTES,
        event_chosen=on_sent,
    )


def Tag(tag: str, text: str = "", style: str = "", **attributes: str) -> Any:
    """An HTML element, with the classes in `style`. In a `with`, it holds what is made there."""
    children = [text] if text else []
    return _widget(tag).element(tag=tag, children=children, class_=style, attributes=attributes)


@functools.cache
def _widget(tag: str) -> Any:
    """Solara reuses a widget for the next of its class, but the browser cannot change its tag."""
    return type(f"Html_{tag}", (ipyvuetify.Html,), {})


def Notice(text: str, kind: str = "fault") -> None:
    """A `fault` or a `warning`, if there is any text."""
    if text:
        Tag("p", text, kind, role="alert")


def Button(
    label: str, on_click: Callable[[], Any], main: bool = False, disabled: bool = False
) -> Any:
    look: Any = {"color": "#0072B2", "classes": ["main"]} if main else {"outlined": True}
    return solara.Button(label, on_click=on_click, disabled=disabled, depressed=True, **look)


def Choice(
    label: str,
    options: Mapping[Any, str] | Sequence[Any],
    value: Any,
    on_value: Callable[[Any], Any],
    multiple: bool = False,
    hint: str = "",
) -> Any:
    """A menu of values, or of their labels. A value that is not on it is ignored."""
    labels = options if isinstance(options, Mapping) else {one: str(one) for one in options}
    offered = list(labels)

    def picked(given: Any) -> None:
        items = given if multiple else [given]
        if isinstance(items, list) and all(one in offered for one in items):
            on_value(given)

    return rv.Select(
        label=label,
        items=[{"text": text, "value": one} for one, text in labels.items()],
        v_model=value,
        on_v_model=picked,
        multiple=multiple,
        # Vuetify would open a long menu at its first 20 items, however far off the value is.
        menu_props={"auto": len(offered) in _LONG_MENU},
        **_look(hint),
    )


def Field(
    label: str, value: str, on_value: Callable[[str], Any], hint: str = "", fault: str = ""
) -> Any:
    """A line of text. Any `fault` takes the place of its hint."""
    return rv.TextField(
        label=label,
        v_model=value,
        on_v_model=lambda text: on_value(str(text or "")),
        error_messages=[fault] if fault else [],
        **_look(hint),
    )


def _look(hint: str) -> dict[str, Any]:
    return {
        "outlined": True,
        "dense": True,
        "hint": hint,
        "persistent_hint": True,
        "hide_details": "auto",
    }
