"""Packages that hold one module per kind, so that adding a kind means adding one file.

The kind `tangent-lda` lives in `tangent_lda.py`. What the kinds share lives in a folder beside them.
"""

import importlib
import pkgutil
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import msgspec
import msgspec.inspect

from firmware_bridge.errors import MudriveError


def kinds_in(package: str) -> list[str]:
    modules = pkgutil.iter_modules(importlib.import_module(package).__path__)
    return sorted(module.name.replace("_", "-") for module in modules if not module.ispkg)


def import_kind(package: str, kind: object, *, noun: str) -> ModuleType:
    known = kinds_in(package)
    name = str(kind).strip().lower()
    if name not in known:
        problem = f"no {noun} is given" if kind is None else f"unknown {noun} {kind!r}"
        raise MudriveError(f"{problem}; choose one of: {', '.join(known)}")
    return importlib.import_module(f"{package}.{name.replace('-', '_')}")


def settings_for_kind(package: str, table: Mapping[str, Any], *, section: str) -> Any:
    """Check a configuration table against the `Settings` of the module that its `kind` names."""
    module = import_kind(package, table.get("kind"), noun=f"{section} kind")
    return convert_table({key: table[key] for key in table if key != "kind"}, module.Settings, where=f"[{section}]")


def convert_table(table: Mapping[str, Any], schema: type[msgspec.Struct], *, where: str) -> Any:
    known = schema.__struct_fields__
    table = _fold_case(dict(table), msgspec.inspect.type_info(schema))
    for key in table:
        if key not in known:
            raise MudriveError(f"unknown key {key!r} in {where}; the keys are: {', '.join(known) or 'kind'}")
    try:
        return msgspec.convert(table, schema)
    except msgspec.ValidationError as error:
        raise MudriveError(f"correct {where}: {error}") from None


def _fold_case(value: Any, schema: msgspec.inspect.Type) -> Any:
    """Spell the schema's own keys and choices as it does. Names that the user made up stay as they are."""
    match schema, value:
        case msgspec.inspect.Metadata(type=inner), _:
            return _fold_case(value, inner)
        case msgspec.inspect.UnionType(types=options), _:
            for option in options:
                value = _fold_case(value, option)
        case msgspec.inspect.LiteralType(values=choices), str():
            return next((choice for choice in choices if str(choice).lower() == value.lower()), value)
        case msgspec.inspect.CollectionType(item_type=item_type), list():
            return [_fold_case(item, item_type) for item in value]
        case msgspec.inspect.DictType(value_type=value_type), dict():
            return {key: _fold_case(item, value_type) for key, item in value.items()}
        case msgspec.inspect.StructType(fields=fields), dict():
            folded = dict(value)
            for field in fields:
                spellings = [key for key in value if key.lower() == field.encode_name]
                if len(spellings) == 1:
                    folded[field.encode_name] = _fold_case(folded.pop(spellings[0]), field.type)
            return folded
    return value
