"""The state of a Mesa model's `random` and `rng`, which only users' own code draws from."""

import json

import mesa
import numpy as np

from ...core.arrays import State
from ...core.errors import InputError
from ...core.state import SavedState, Stateful

_BIT_GENERATORS = ("MT19937", "PCG64", "PCG64DXSM", "Philox", "SFC64")


class MesaRandomState(Stateful):
    """Both generators, as JSON in an array of bytes."""

    def __init__(self, model: mesa.Model) -> None:
        self._model = model

    def state(self) -> State:
        both = {"random": self._model.random.getstate(), "rng": self._model.rng.bit_generator.state}
        text = json.dumps(both, default=np.ndarray.tolist)
        return {"generators": np.frombuffer(text.encode(), np.uint8)}

    def take_over(self, saved: SavedState) -> None:
        both = json.loads(saved.arrays["generators"].tobytes())
        version, words, next_normal = both["random"]
        # In place, since every AgentSet shuffles with this same object.
        self._model.random.setstate((version, tuple(words), next_normal))
        name = both["rng"]["bit_generator"]
        if name not in _BIT_GENERATORS:
            raise InputError(f"holds the state of {name!r}, which is not one of NumPy's own.")
        bits = getattr(np.random, name)()
        bits.state = both["rng"]
        self._model.rng = np.random.Generator(bits)
