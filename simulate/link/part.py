"""What all parts share: a name, options, and the text that spells them."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self, TypeVar

from dmtkit._support import checks
from dmtkit._support.files import as_path
from dmtkit._support.specs import join_spec, spelled, split_spec, truth

Reader = Callable[[str, str], Any]
# These cannot be replaced. A later built-in name can, since a user's program may have had it first.
FIRST_NAMES = (
    "timeout",
    "guarded",
    "list",
    "sphere",
    "dfe",
    "coherent",
    "rayleigh",
    "ir",
    "lattice",
)
BUILT_IN: dict[tuple[str, str], Any] = {}  # by what they are, and their names
# For each sort of part, the kind that holds a user's own array, file or function.
DATA_KINDS: dict[str, Any] = {}
NO_OPTION = {"option": False}  # the metadata of a field that is no part of the spec
Kind = TypeVar("Kind", bound=type["Part"])


def _read_like(default: Any) -> Reader:
    """An option with no reader of its own is of the same sort as its default."""
    if isinstance(default, bool):
        return truth
    if isinstance(default, str):
        return lambda _, text: text

    def number(name: str, text: str) -> float:
        value = checks.number(name, text, -1e100, 1e100)
        return int(value) if isinstance(default, int) and value.is_integer() else value

    return number


@dataclass(frozen=True, kw_only=True)
class Part:
    """A kind of part is a frozen dataclass. Its fields are its options, each with a default."""

    name: ClassVar[str]
    what: ClassVar[str]  # "decoder", for example
    kinds: ClassVar[dict[str, Any]]  # all the kinds of that, by name
    # How options are read from text, in the order in which they are spelled.
    readers: ClassVar[Mapping[str, Reader]] = {}
    # What the options mean, besides those of the base classes. `dmtkit list` prints them.
    option_meanings: ClassVar[Mapping[str, str]] = {}
    legend_name: ClassVar[str]  # in a journal's figure, if not its `name`; it is not inherited

    @property
    def options(self) -> dict[str, Any]:
        names = [field.name for field in fields(self) if field.metadata.get("option", True)]
        keys = [key for key in self.readers if key in names]
        values = {key: getattr(self, key) for key in (*keys, *names)}
        return {key: value for key, value in values.items() if value is not None}

    @property
    def spec(self) -> str:
        """The one spelling of this part, as `name:option=value,...`."""
        return join_spec(self.name, self.options)

    @classmethod
    def option_names(cls) -> list[str]:
        return [option.name for option in fields(cls)]

    @classmethod
    def parse(cls, spec: Any) -> Self:
        """From a spec. A part of a registered kind passes through the same checks."""
        if isinstance(spec, Part) and spec.what == cls.what:
            if cls.kinds.get(spec.name) is not type(spec):
                raise checks.InputError(
                    f"the {cls.what} {type(spec).__name__} is not registered; put "
                    "@simulate.register above its class"
                )
            spec = spec.spec
        options = {name: kind.option_names() for name, kind in cls.kinds.items()}
        return cls.kinds[split_spec(cls.what, spec, options)[0]].of_kind(spec)

    @classmethod
    def of_kind(cls, spec: str, arrays: Mapping[str, Any] | None = None) -> Self:
        """From a spec of this very kind. `arrays` are the values that its hashes stand for."""
        readers = {option.name: _read_like(option.default) for option in fields(cls)}
        texts, known = split_spec(cls.what, spec, {cls.name: readers})[1], arrays or {}
        readers |= cls.readers
        return cls(**{key: known.get(x) or readers[key](key, x) for key, x in texts.items()})


def names_a_file(text: str, part: type[Part]) -> bool:
    """Whether text that stands for a part is the name of a file, and not a spec."""
    name = text.partition(":")[0].strip().lower()
    return name not in part.kinds and (bool(re.search(r"[./]", name)) or as_path(text).is_file())


def as_part(base: Any, given: Any, **sizes: int) -> Any:
    """A code, a fading law or an LDPC code, from itself, its spec, or the user's own data."""
    if isinstance(given, base):
        return given
    is_spec = isinstance(given, str) and not names_a_file(given, base)
    if is_spec or isinstance(given, Part | type | int | float):
        return base.parse(given)
    return DATA_KINDS[base.what].of_data(given, **sizes)


def register(kind: Kind) -> Kind:
    """Make a new kind of part known by its `name`. Use it as a class decorator.

    Args:
        kind: A subclass of `Decoder`, `Fading`, `Protocol`, `Code` or `Fec`, or of their kinds.
            Its annotated attributes are its options, and each needs a default.

    Returns:
        The class, as a frozen dataclass. Registering a name again replaces it, except for those of
        the paper's link and its six decoders.

    Example:
        >>> import simulate
        >>> @simulate.register
        ... class Patient(simulate.Timeout):
        ...     name = "patient"
        ...     limit: float = 1000
        >>> Patient(b=0.4).spec
        'patient:b=0.4,limit=1000'
    """
    if not (isinstance(kind, type) and issubclass(kind, Part) and hasattr(kind, "kinds")):
        raise checks.InputError(
            "register takes a subclass of Decoder, Fading, Protocol, Code or Fec"
        )
    name = vars(kind).get("name")
    if not isinstance(name, str) or not re.fullmatch(r"[a-z][a-z0-9_-]*", name):
        raise checks.InputError(f'{kind.__name__} needs a lower-case name, as in name = "mine"')
    if name in FIRST_NAMES and is_built_in(kind.kinds.get(name)):
        raise checks.InputError(f"the {kind.what} {name} is built in; choose another name")
    if "__dataclass_fields__" not in vars(kind):
        dataclass(frozen=True, kw_only=True)(kind)
    try:
        options = kind().options
    except TypeError:
        raise checks.InputError(f"each option of {kind.__name__} needs a default") from None
    for key in options:
        if key != key.lower():
            raise checks.InputError(f"the option {key} of {kind.__name__} must be in lower case")
    kind.kinds[name] = kind
    return kind


def built_in(kind: Kind) -> Kind:
    """`register` for our own kinds. A result file records whether each part was one of them."""
    BUILT_IN[kind.what, kind.name] = register(kind)
    return kind


def holds_data(kind: Kind) -> Kind:
    """Marks the kind whose class method `of_data` takes a user's own array, file or function."""
    DATA_KINDS[kind.what] = kind
    return kind


def is_built_in(kind: type | None) -> bool:
    return kind in (*BUILT_IN.values(), *DATA_KINDS.values())


def with_option(part: Any, key: str, value: Any) -> Any:
    """The part with one option changed, which is read as it would be in a spec."""
    if type(part) in DATA_KINDS.values() or part.name not in part.kinds:
        raise checks.InputError(f"your own {part.what} has no option {key} to vary")
    defaults = {option.name: option.default for option in fields(part)}
    checks.one_of(f"{part.name} option", key, defaults)
    read = part.readers.get(key) or _read_like(defaults[key])
    return replace(part, **{key: read(key, spelled(value))})
