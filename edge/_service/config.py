"""The daemon's configuration."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import msgspec

from edge._service.config_file import read_table, resolve_path
from firmware_bridge._actuators import Actuator, build_actuator
from firmware_bridge._amplifiers import Amplifier, amplifier_settings
from firmware_bridge._errors import MudriveError
from firmware_bridge._kinds import convert_table

FORMAT_VERSION = 1


class _File(msgspec.Struct, frozen=True, kw_only=True):
    format_version: Annotated[int, msgspec.Meta(ge=1)] = 1
    model: str
    state_dir: str
    amplifier: dict[str, Any]
    actuator: dict[str, Any]


@dataclass(frozen=True)
class Config:
    """The devices are built but not connected."""

    model: Path
    state_dir: Path
    amplifier: Amplifier
    actuator: Actuator


def load_config(path: Path) -> Config:
    table = read_table(path)
    version = table.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise MudriveError(
            f"{path} has format version {version} and this mudrive reads up to {FORMAT_VERSION}; upgrade mudrive"
        )
    try:
        file: _File = convert_table(table, _File, where="the top level")
        amplifier, actuator = amplifier_settings(file.amplifier).build(), build_actuator(table)
    except MudriveError as error:
        raise MudriveError(f"{path}: {error}") from None
    return Config(resolve_path(path, file.model), resolve_path(path, file.state_dir), amplifier, actuator)
