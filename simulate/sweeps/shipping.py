"""The user's functions on their way to Dask's workers. Each is pickled once, however large."""

import io
import pickle
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

from dmtkit._support.checks import InputError


def pickled(value: Any, what: str, functions: Sequence[Any] = ()) -> bytes:
    """Where it holds one of these functions, it gets only that one's place among them."""
    import cloudpickle

    places = {id(function): place for place, function in enumerate(functions)}

    class Pickler(cloudpickle.Pickler):
        def persistent_id(self, part: Any) -> int | None:
            return places.get(id(part))

    try:
        Pickler(stream := io.BytesIO()).dump(value)
    except Exception as error:
        raise InputError(
            f"{what} cannot be sent to Dask's workers ({type(error).__name__}: {error}); make what "
            "cannot be pickled inside the function, or run without a scheduler"
        ) from None
    return stream.getvalue()


# A worker keeps each function that it has unpickled.
_function: Callable[[bytes], Any] = lru_cache(maxsize=64)(pickle.loads)


def unpickled(content: bytes, functions: Sequence[bytes]) -> Any:
    """Of what `pickled` gave in the process that runs the sweep."""

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, place: int) -> Any:
            return _function(functions[place])

    return Unpickler(io.BytesIO(content)).load()
