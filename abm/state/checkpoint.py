"""The checkpoint file: a NumPy `.npz` of plain arrays, with a JSON header and no pickles.

Arrays are numbered, because users' names may not be allowed in a zip. The header lists, for each
part, the number of each of its arrays, and the labels along the arrays' dimensions.
"""

import json
import zipfile
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core.errors import InputError, located
from ...core.staging import staged
from ...core.state import Labels
from ..build.user_code import write_copies
from ..scenario import Scenario, scenario_toml
from ..scenario.files import resolved_scenario
from .migrations import from_format_1
from .parts import ModelState, PartKind, PartLabel

CHECKPOINT_FORMAT_VERSION = 2

_DAMAGE = (OSError, ValueError, TypeError, LookupError, EOFError, zipfile.BadZipFile, zlib.error)


class Checkpoint(NamedTuple):
    """A model between two months."""

    scenario: Scenario
    variant: str
    replicates: list[int]
    state: ModelState

    def write(self, path: Path, user_code: dict[str, str]) -> None:
        """Write the file, and beside it a copy of each of the user's own modules, by name."""
        arrays: dict[str, Any] = {}
        parts = []
        for label, state in self.state.parts.items():
            numbers = {name: len(arrays) + k for k, name in enumerate(state)}
            arrays |= {str(numbers[name]): array for name, array in state.items()}
            parts.append({"kind": label.kind, "name": label.name, "arrays": numbers})
        header = {
            "format_version": CHECKPOINT_FORMAT_VERSION,
            "scenario": scenario_toml(self.scenario),
            "variant": self.variant,
            "replicates": self.replicates,
            "months_run": self.state.months_run,
            "labels": self.state.labels,
            "parts": parts,
        }
        arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
        with staged(path.parent) as scratch, (scratch / path.name).open("wb") as file:
            write_copies(user_code, scratch)
            np.savez_compressed(file, **arrays)

    @classmethod
    def read(cls, path: Path) -> "Checkpoint":
        """Read a checkpoint of this format or an older one."""
        try:
            with located(file=str(path)):
                return _read(path)
        except InputError:
            raise
        except _DAMAGE as error:
            cause = f" ({error.strerror})" if isinstance(error, OSError) else ""
            raise InputError(
                f"cannot be read as a whole checkpoint{cause}.", file=str(path)
            ) from None


def _read(path: Path) -> Checkpoint:
    with path.open("rb") as file:
        arrays = dict(np.load(file, allow_pickle=False))
    header = json.loads(arrays.pop("header").tobytes())
    version = header["format_version"]
    if version not in range(1, CHECKPOINT_FORMAT_VERSION + 1):
        raise InputError(
            f"has checkpoint format {version}, and this Fleetwake reads formats up to "
            f"{CHECKPOINT_FORMAT_VERSION}. Upgrade Fleetwake."
        )
    scenario = resolved_scenario(header["scenario"], path.parent)
    if version == 1:
        state = from_format_1(header, arrays, scenario)
    else:
        parts = {
            PartLabel(PartKind(part["kind"]), part["name"]): {
                name: arrays[str(number)] for name, number in part["arrays"].items()
            }
            for part in header["parts"]
        }
        state = ModelState(parts, header["labels"], header["months_run"])
    # Every other part has a default to start from. Unfished fish in mid-run would be a wrong
    # answer.
    if "numbers" not in state.parts.get(PartLabel(PartKind.FISH), {}):
        raise InputError("holds no fish, so it is not a whole checkpoint.")
    scenario = _with_areas_in_order(scenario, state.labels["area"])
    return Checkpoint(scenario, header["variant"], header["replicates"], state)


def _with_areas_in_order(scenario: Scenario, names: list[str]) -> Scenario:
    """The scenario, with its areas in the order that the stored arrays have them."""
    if scenario.areas.keys() != set(names):
        return scenario  # it has the one default area, or the model will refuse its labels
    return scenario.model_copy(update={"areas": {name: scenario.areas[name] for name in names}})


def require_same_labels(stored: Labels, own: Labels) -> None:
    """Arrays must never be read under labels other than those that they were saved with."""
    for dim in ("area", "sector", "species", "substock", "vessel", "cell"):
        if stored.get(dim, own[dim]) != own[dim]:
            raise InputError(
                f"its arrays and its scenario have different labels for the dimension {dim!r}. "
                "Run the scenario again from the start."
            )
