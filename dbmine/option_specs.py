"""How an option is declared, and how a value of it is checked."""

import math
import numbers
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

from dbmine.errors import UsageError, near_matches

# Summaries hold a single value of these as text, not as a list, and programs read them so.
_USUALLY_ONE = ("item", "sheet")


@dataclass(frozen=True)
class Spec:
    """What an option takes, and how the command line presents it."""

    kind: type
    help: str
    metavar: str | None = None
    repeated: bool = False
    choices: tuple[str, ...] = ()
    least: float | None = None
    most: float | None = None
    # True where `least` and `most` are themselves not allowed.
    open_range: bool = False
    # The commands on which it has an effect. None means every command that reads a source.
    commands: tuple[str, ...] | None = None

    def applies_to(self, command: str) -> bool:
        """Tell whether the option can have any effect on `command`."""
        return self.commands is None or command in self.commands


def option(default: Any, kind: type, help: str, metavar: str | None = None, **spec: Any) -> Any:
    """Declare an option: return a dataclass field that carries its `Spec`.

    An option whose default is `()` may be repeated. `spec` takes the other fields of `Spec`.
    """
    repeated = default == ()
    return field(default=default, metadata={"spec": Spec(kind, help, metavar, repeated, **spec)})


def flag(name: str) -> str:
    """Return an option's name as the command line spells it: `--min-count` for `min_count`."""
    return "--" + name.replace("_", "-")


@dataclass(frozen=True, kw_only=True)
class OptionGroup:
    """A frozen set of options, each of which is checked against its `Spec` on creation."""

    def __post_init__(self) -> None:
        for name, spec in self.specs().items():
            object.__setattr__(self, name, _checked(name, spec, getattr(self, name)))

    @classmethod
    def specs(cls) -> dict[str, Spec]:
        """Return the `Spec` of each option, by the option's name."""
        return {each.name: each.metadata["spec"] for each in fields(cls)}

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> Self:
        """Build the options from a mapping of names to values, in which None means the default.

        Raises UsageError for an unknown name or an impossible value.
        """
        known = cls.specs()
        for name in given:
            if name not in known:
                raise UsageError(f"There is no option {name!r} here. {near_matches(name, known)}")
        return cls(**{name: value for name, value in given.items() if value is not None})

    def changed(self) -> dict[str, Any]:
        """Return the options that differ from their defaults, by name."""
        values = {each: getattr(self, each.name) for each in fields(self)}
        changed = {each.name: value for each, value in values.items() if value != each.default}
        lone = {x: changed[x][0] for x in _USUALLY_ONE if len(changed.get(x, ())) == 1}
        return changed | lone


def _checked(name: str, spec: Spec, value: Any) -> Any:
    if value is None:
        return None
    if not spec.repeated:
        return _checked_value(name, spec, value)
    values = value if isinstance(value, list | tuple | set | frozenset) else [value]
    return tuple(dict.fromkeys(_checked_value(name, spec, each) for each in values))


def _checked_value(name: str, spec: Spec, value: Any) -> Any:
    if spec.kind is bool:
        if not isinstance(value, bool):
            raise UsageError(f"{flag(name)} takes true or false, not {value!r}.")
        return value
    if spec.kind is str:
        return _checked_text(name, spec, value)
    whole = spec.kind is int
    number_type = numbers.Integral if whole else numbers.Real
    if isinstance(value, bool) or not isinstance(value, number_type):
        raise UsageError(f"{flag(name)} takes a {'whole ' * whole}number, not {value!r}.")
    number = spec.kind(value)
    least = -math.inf if spec.least is None else spec.least
    most = math.inf if spec.most is None else spec.most
    if not (least < number < most if spec.open_range else least <= number <= most):
        allowed = f"at least {least}" if spec.most is None else f"from {least} to {most}"
        if spec.open_range:
            allowed = f"above {least} and below {most}"
        raise UsageError(f"{flag(name)} must be {allowed}, not {value}.")
    return number


def _checked_text(name: str, spec: Spec, value: Any) -> str:
    # Paths and item numbers are natural to pass as they are.
    if isinstance(value, bool) or not isinstance(value, str | os.PathLike | numbers.Integral):
        raise UsageError(f"{flag(name)} takes text, not {value!r}.")
    text = os.fspath(value) if isinstance(value, os.PathLike) else str(value)
    if spec.choices and text not in spec.choices:
        raise UsageError(f"{flag(name)} must be one of {', '.join(spec.choices)}, not {text!r}.")
    return text
