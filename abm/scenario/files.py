"""Loading a scenario from TOML, and writing it back as one self-contained file."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from ...core.errors import InputError, located, position
from .faults import explained_faults
from .fixed_keys import fixed_by_settings, fixed_by_variant, with_draws_restated, without_keys
from .key_types import SCENARIO_TYPE, KeyType
from .management import POLICY_KINDS
from .overrides import likely_typos, plain, with_settings
from .root import BASE, Scenario
from .toml_text import Raw, parse_toml, read_toml, toml_text
from .uncertain_keys import with_checked_uncertainty, with_draws_respelt
from .values import SettingsTable
from .variant_changes import changes_between, with_variant

AnySection = TypeVar("AnySection", bound=SettingsTable)
Source = str | os.PathLike[str] | Mapping[str, Any] | Scenario
"""A scenario file or its folder, the same tables as a dict, or a loaded scenario."""

SCENARIO_FILE = "scenario.toml"
RESOLVED_MARK = "# Written by Fleetwake: the scenario as it ran, with its tables and defaults."


class ScenarioDocument(NamedTuple):
    """A scenario's unchecked tables, and where they came from."""

    raw: Raw
    file: str
    """The file's path, for messages. It is empty for a scenario given as a dict."""
    folder: Path
    """Where the files that it names are looked for."""


def load_scenario(
    source: Source, settings: Mapping[str, Any] | None = None, variant: str = BASE
) -> Scenario:
    """Read and check a scenario, with the tables and maps that it names.

    Args:
        source: A scenario file or its folder, the same tables as a dict, or a loaded scenario.
        settings: Values to override, by dotted key. They are applied after the variant. A key that
            is set here is not drawn from `[uncertainty]`.
        variant: The name of one of its `[variants]`. The result itself holds no variants.

    Raises:
        InputError: With the file, the key and how to correct it.
    """
    if isinstance(source, Scenario) and not settings and variant == BASE:
        return source
    return _checked(read_document(source), variant, settings or {})


def load_variants(source: Source, settings: Mapping[str, Any] | None = None) -> dict[str, Scenario]:
    """Read and check a scenario and all its variants. Returns them by name, `"base"` first.

    Args:
        source: A scenario file or its folder, the same tables as a dict, or a loaded scenario.
        settings: Values to override, by dotted key. They are applied before any variant, so a
            variant keeps its own changes. A key that is set here is not drawn from `[uncertainty]`.
    """
    document = read_document(source)
    with located(file=document.file):
        changed = document._replace(raw=with_settings(document.raw, settings or {}))
        names = [BASE, *_variants(changed.raw)]
    scenarios = _each_checked(changed, names, settings)
    scenarios[BASE].notices.extend(likely_typos(document.raw, changed.raw))
    return scenarios


def with_changes(
    scenarios: Mapping[str, Scenario], settings: Mapping[str, Any]
) -> dict[str, Scenario]:
    """A base and its variants, as if `settings` had been in their file all along.

    So a key of `[uncertainty]` gets a new written value, and is still drawn.
    """
    base = scenarios[BASE]
    raw = _with_variants(base, {name: one for name, one in scenarios.items() if name != BASE})
    document = ScenarioDocument(
        raw=with_settings(raw, settings), file=base.file, folder=base.folder
    )
    return _each_checked(document, list(scenarios), None)


def checked_section(kind: type[AnySection], raw: Raw, key: str) -> AnySection:
    """One table checked on its own against the class `kind`. Errors are reported under `key`."""
    with located(key), explained_faults():
        return kind.model_validate(raw)


def scenario_toml(scenario: Scenario, variants: Mapping[str, Scenario] | None = None) -> str:
    """A scenario as TOML that needs no other tables or maps, and that reruns identically.

    Args:
        scenario: The base scenario.
        variants: Other scenarios by name, which are written as their differences from the base.
    """
    return f"{RESOLVED_MARK}\n{toml_text(_with_variants(scenario, variants or {}))}"


def resolved_scenario(toml: str, folder: Path) -> Scenario:
    """Read back the text of `scenario_toml`, with the user's own code looked for in `folder`."""
    return _checked(ScenarioDocument(raw=parse_toml(toml), file="", folder=folder), BASE, {})


def read_document(source: Source) -> ScenarioDocument:
    """The unchecked tables of a scenario. One without a name takes its file's or its folder's."""
    if isinstance(source, Scenario):
        return ScenarioDocument(raw=_dumped(source), file=source.file, folder=source.folder)
    if isinstance(source, Mapping):
        return ScenarioDocument(raw=plain(source), file="", folder=Path())
    path = Path(source)
    if path.is_dir():
        path = path / SCENARIO_FILE
    name = path.resolve().parent.name if path.name == SCENARIO_FILE else path.stem
    raw = {"name": name[:100] or None} | read_toml(path)
    return ScenarioDocument(raw=raw, file=str(path), folder=path.parent)


def _each_checked(
    document: ScenarioDocument, names: list[str], settings: Mapping[str, Any] | None
) -> dict[str, Scenario]:
    """The base, and then each variant from a document that holds no other.

    Copying and checking all the variants for each of them would take quadratic time.
    """
    base = _checked(document, BASE, {}, settings)
    scenarios = {BASE: base}
    for name in names[1:]:
        alone = document.raw | {"variants": {name: document.raw["variants"][name]}}
        scenarios[name] = _checked(document._replace(raw=alone), name, {}, settings)
        scenarios[name]._policies_in_variants = base._policies_in_variants
    return scenarios


def _checked(
    document: ScenarioDocument,
    variant: str,
    settings: Mapping[str, Any],
    earlier_settings: Mapping[str, Any] | None = None,
) -> Scenario:
    """One variant, with `settings` applied. `earlier_settings` are in the document already."""
    raw = document.raw
    file = document.file
    with located(file=file):
        variants = _variants(raw)
        if variant != BASE:
            position(variant, [BASE, *variants], "variant")
            file = f"{file} (variant {variant})".strip()
    with located(file=file):
        if variant != BASE:
            raw = with_variant(raw, variants[variant])
        raw = with_settings(raw, settings)
        notices = likely_typos(document.raw, raw)
        context = {"folder": document.folder, "notices": notices}
        with explained_faults(file):
            scenario = Scenario.model_validate(raw, context=context)
        if scenario.uncertainty is not None:
            scenario = with_draws_respelt(scenario)
            keys = scenario.uncertain_keys
            changes = variants.get(variant, {})
            given = fixed_by_settings(keys, settings, {})
            given += fixed_by_settings(keys, earlier_settings or {}, changes)
            notices += [f"{key}: is set, so it is not drawn from [uncertainty]." for key in given]
            fixed = {*given, *fixed_by_variant(keys, document.raw, changes, settings)}
            scenario = with_checked_uncertainty(without_keys(scenario, fixed), notices)
    scenario = scenario.model_copy(update={"variants": {}})
    scenario._file = file
    scenario._folder = document.folder.resolve()
    scenario._notices = notices
    scenario._policies_in_variants = {
        policy_class
        for one in variants.values()
        if isinstance(one.get("policies"), dict)
        for policy in one["policies"].values()
        if (policy_class := POLICY_KINDS.class_of(policy))
    }
    return scenario


def _with_variants(scenario: Scenario, variants: Mapping[str, Scenario]) -> Raw:
    raw = _dumped(scenario)
    changes = {
        name: with_draws_restated(changes_between(raw, _dumped(one)), raw, one)
        for name, one in variants.items()
    }
    return raw | {"variants": changes} if changes else raw


def _dumped(scenario: Scenario) -> Raw:
    return _subtables_last(
        scenario.model_dump(exclude_none=True, exclude={"variants"}), SCENARIO_TYPE
    )


def _subtables_last(value: Any, key_type: KeyType) -> Any:
    """Put subtables last wherever order means nothing, so that they can have TOML headers."""
    if not isinstance(value, dict):
        return value
    keys = list(value)
    if key_type.is_section:
        keys.sort(key=lambda key: isinstance(value[key], dict))
    return {key: _subtables_last(value[key], key_type.child(key)) for key in keys}


def _variants(raw: Raw) -> dict[str, Raw]:
    variants = raw.get("variants", {})
    if not isinstance(variants, dict) or not all(isinstance(v, dict) for v in variants.values()):
        raise InputError("write each variant as a table, [variants.NAME].", "variants")
    return variants
