"""Settings from files and flags into typed structs, with errors in the user's words."""

import re
from collections.abc import Mapping
from typing import TypeVar

import msgspec
from msgspec import inspect

from beamscout.policy.errors import InputError, unknown

T = TypeVar("T")


def convert(data: Mapping[str, object], kind: type[T], where: str) -> T:
    """`data` as a `kind`, or an `InputError` that starts with `where` and names the key at fault."""
    try:
        _refuse_unknown_keys(data, inspect.type_info(kind), "")
        return msgspec.convert(data, kind)
    except (msgspec.ValidationError, InputError) as error:
        raise InputError(f"{where}: {in_plain_words(error)}") from None


def in_plain_words(error: Exception) -> str:
    """A msgspec error with the key first and without its markup."""
    cause, _, path = str(error).partition(" - at `$")
    cause = re.sub(r"^Expected", "expected", cause.replace("`", ""))
    return f"{path.strip('.`')}: {cause}" if path else cause


def _refuse_unknown_keys(data: object, kind: inspect.Type, prefix: str) -> None:
    if isinstance(kind, inspect.StructType) and isinstance(data, Mapping):
        fields = {field.encode_name: field.type for field in kind.fields}
        for key, value in data.items():
            if key not in fields:
                if not fields:
                    raise InputError(f"unknown key {key!r}; it takes none")
                raise InputError(unknown("key", prefix + key, (prefix + name for name in fields)))
            _refuse_unknown_keys(value, fields[key], f"{prefix}{key}.")
    elif isinstance(kind, inspect.VarTupleType | inspect.ListType) and isinstance(data, list):
        for item in data:
            _refuse_unknown_keys(item, kind.item_type, prefix)
