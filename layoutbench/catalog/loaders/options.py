"""Checking the options for a reader, and reading a table from a TOML file of its own."""

import inspect
from collections.abc import Callable, Container, Mapping
from pathlib import Path
from typing import Any

from layoutbench.catalog.entries import read_toml
from layoutbench.catalog.keys import ReaderOptions
from layoutbench.catalog.spelling import with_paths_in
from layoutbench.errors import InputError, unknown


def reader_options(
    reader: Callable[..., object], options: Mapping[str, Any], where: str
) -> dict[str, Any]:
    """The options, checked for their types and for being keywords of the reader."""
    own = inspect.signature(reader).parameters
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in own.values())
    return checked_options(ReaderOptions.model_fields if takes_any else own, options, where)


def checked_options(
    names: Container[str], options: Mapping[str, Any], where: str
) -> dict[str, Any]:
    """The options, checked for their types and for being among `names`."""
    known = [key for key in ReaderOptions.model_fields if key in names]
    for key in options.keys() - set(known):
        raise InputError(f"{where}: {unknown('key', key, known)}")
    checked = ReaderOptions.parse(dict(options), where)
    return {key: getattr(checked, key) for key in options}


def with_toml_file(table: Mapping[str, Any]) -> dict[str, Any]:
    """The table's own keys, over those of the TOML file that it names."""
    keys = dict(table)
    if not str(keys.get("file", "")).endswith(".toml"):
        return keys
    path = Path(keys.pop("file"))
    return with_paths_in(path.parent, read_toml(path)) | keys
