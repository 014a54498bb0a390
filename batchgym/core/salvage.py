"""The faults between the fields of an instance in which some fields are themselves wrong.

The instance is built from its sound fields alone, and its `faults()` runs once. Reading a field that was left out
raises `FaultyFieldError`, which skips the rest of the nearest `unless_faulty()` block. No rule sees a made-up value.
"""

from collections.abc import Mapping
from contextlib import AbstractContextManager, suppress
from difflib import get_close_matches
from functools import cache
from types import UnionType
from typing import Annotated, Any, NoReturn, Union, get_args, get_origin

from pydantic import BaseModel, TypeAdapter, ValidationError

from batchgym.core.errors import Fault


class FaultyFieldError(Exception):
    """A rule needs a value that is itself wrong."""


def unless_faulty() -> AbstractContextManager[None]:
    """A block of `faults()` that may be skipped, while the rules after it still run."""
    return suppress(FaultyFieldError)


def faults_between(kind: type[BaseModel], data: Any) -> list[Fault]:
    """Those of `faults()` that rest on sound fields only."""
    found: list[Fault] = []
    with unless_faulty():
        found.extend(_sound_parts(kind, data).faults())
    return found


def _refuse(*_: object) -> NoReturn:
    raise FaultyFieldError


class _NamesOnly(dict[Any, None]):
    """A mapping of which some values are wrong. Its names can still be listed and tested."""

    __getitem__ = get = items = values = _refuse


def _value(annotation: Any, value: Any) -> Any:
    try:
        return _adapter(annotation).validate_python(value)
    except ValidationError:
        return _sound_parts(annotation, value)


def _sound_parts(annotation: Any, value: Any) -> Any:
    """What can be kept of a value that failed validation. Raises `FaultyFieldError` if nothing can."""
    shapes = _shapes(annotation)
    records = [shape for shape in shapes if isinstance(shape, type) and issubclass(shape, BaseModel)]
    if records and isinstance(value, Mapping):
        return _record(max(records, key=lambda kind: len(kind.model_fields.keys() & set(value))), value)
    if len(shapes) == len(records) == 1:
        return _with_only(records[0], {})
    for shape in shapes if isinstance(value, Mapping | list | tuple) and value else ():
        if get_origin(shape) is dict and isinstance(value, Mapping):
            names, items = get_args(shape)
            entries = {_value(names, key): item for key, item in value.items()}
            with unless_faulty():
                return {name: _value(items, item) for name, item in entries.items()}
            return _NamesOnly.fromkeys(entries)
        if get_origin(shape) is tuple and isinstance(value, list | tuple):
            return tuple(_value(get_args(shape)[0], item) for item in value)
    raise FaultyFieldError


def _record(kind: type[BaseModel], data: Mapping[Any, Any]) -> BaseModel:
    """An unknown key stands for the field that it is like, or else for any field that is absent."""
    fields = {field.alias or name: (name, field) for name, field in kind.model_fields.items()}
    strays = [str(key) for key in data if key not in fields]
    absent = [key for key in fields if key not in data]
    meant = {key for stray in strays for key in get_close_matches(stray, absent, n=1) or absent}
    values = {}
    for key, (name, field) in fields.items():
        with unless_faulty():
            if key in data:
                values[name] = _value(field.rebuild_annotation(), data[key])
            elif key not in meant and not field.is_required():
                values[name] = field.get_default(call_default_factory=True)
    # With no field to blame, the record's own rule refused it, such as a min above its max.
    is_refused_whole = not strays and len(values) == len(fields) and not any(map(_has_gaps, values.values()))
    return _with_only(kind, {} if is_refused_whole else values)


def _has_gaps(value: Any) -> bool:
    parts = value.values() if type(value) is dict else value if isinstance(value, tuple) else ()
    return isinstance(value, _NamesOnly | _Partial) or any(map(_has_gaps, parts))


class _Partial:
    """A record without its wrong fields."""

    def __getattr__(self, name: str) -> Any:
        if name in type(self).model_fields:  # type: ignore[attr-defined]
            raise FaultyFieldError
        raise AttributeError(name)


def _with_only(kind: type[BaseModel], values: dict[str, Any]) -> BaseModel:
    record = _partial(kind).model_construct()
    vars(record).clear()
    vars(record).update(values)
    return record


@cache
def _partial(kind: type[BaseModel]) -> type[BaseModel]:
    return type(kind.__name__, (_Partial, kind), {"__module__": kind.__module__})


def _shapes(annotation: Any) -> list[Any]:
    """The bare types that an annotation allows."""
    if get_origin(annotation) is Annotated:
        return _shapes(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [shape for member in get_args(annotation) for shape in _shapes(member)]
    return [annotation]


@cache
def _adapter(annotation: Any) -> TypeAdapter[Any]:
    return TypeAdapter(annotation)
