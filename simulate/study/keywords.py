"""The types of the keywords of `sweep` and `tune_decoder`, and their other spellings."""

import inspect
from collections.abc import Callable, Collection, Iterable
from functools import wraps
from typing import Any, ParamSpec, Protocol, TypeVar

from simulate.link import Decoder
from simulate.study.job import by_key


class SupportsArray(Protocol):
    def __array__(self) -> Any: ...


Numbers = float | str | Iterable[float]
AnyDecoder = str | Decoder | Callable[..., Any]
OwnChannels = Iterable[Any] | Callable[[Any, int], Any] | SupportsArray

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def with_flag_spellings(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Also take `snr`, `decoder` and names with dashes, and suggest a name for a misspelt one."""
    names = tuple(inspect.signature(function).parameters)

    @wraps(function)
    def call(*given: Any, **keywords: Any) -> _Result:
        return function(*given, **by_key(keywords, "option", names))

    return call


def with_keywords_of(
    other: Callable[..., Any], names: Collection[str]
) -> Callable[[Callable[_Arguments, _Result]], Callable[_Arguments, _Result]]:
    """Show these keywords of another function in place of a function's last parameter, its **."""

    def decorate(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
        signature = inspect.signature(function)
        own = list(signature.parameters.values())[:-1]
        theirs = inspect.signature(other).parameters.values()
        shared = [x for x in theirs if x.name in names and x.name not in signature.parameters]
        vars(function)["__signature__"] = signature.replace(parameters=own + shared)
        return function

    return decorate
