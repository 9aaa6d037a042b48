"""Reading the daemon's TOML file, without the imports that checking it needs."""

import tomllib
from pathlib import Path
from typing import Any

from firmware_bridge._errors import MudriveError


def read_table(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise MudriveError(f"cannot read the configuration {path} ({error.strerror}); correct --config") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise MudriveError(f"{path} is not valid TOML ({error}); correct it") from None


def resolve_path(config_path: Path, value: str) -> Path:
    """Paths count from the configuration's folder, so that every command finds the same files."""
    return config_path.absolute().parent / Path(value).expanduser()


def read_state_dir(path: Path) -> Path:
    """Only this key is checked: a mistake elsewhere in the file must not block an emergency stop."""
    state_dir = read_table(path).get("state_dir")
    if not isinstance(state_dir, str):
        raise MudriveError(f'{path} has no state_dir; add a line such as state_dir = "state" at its top')
    return resolve_path(path, state_dir)
