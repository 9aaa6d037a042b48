"""Reading the daemon's TOML file, without the imports that checking it needs."""

import codecs
import contextlib
import re
import tomllib
from pathlib import Path
from typing import Any

from firmware_bridge.errors import MudriveError

DEFAULT_CONFIG, CONFIG_VARIABLE = Path("/etc/mudrive/config.toml"), "MUDRIVE_CONFIG"
LARGEST_FILE_BYTES = 256_000

_MARKED_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_WINDOWS_1252 = re.compile(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]")  # another alphabet, or partly UTF-8


def read_table(path: Path) -> dict[str, Any]:
    """The names of tables, and of the keys directly in them, come back in lower case."""
    content = _read_bytes(path)
    try:
        table = _lower_keys(tomllib.loads(_decode(content)))
        return {key: _lower_keys(value) if isinstance(value, dict) else value for key, value in table.items()}
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise MudriveError(f"line {line} of {path} is not UTF-8 or UTF-16 text; save the file as UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise MudriveError(f"{path} is not valid TOML ({error}); correct it") from None


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST_FILE_BYTES + 1)
    except OSError as error:
        raise MudriveError(f"cannot read the configuration {path} ({error.strerror}); correct --config") from None
    if len(content) > LARGEST_FILE_BYTES:
        raise MudriveError(f"{path} is over {LARGEST_FILE_BYTES // 1000} kB, so no configuration; correct --config")
    return content


def _decode(content: bytes, errors: str = "strict") -> str:
    encoding = next((name for mark, name in _MARKED_ENCODINGS.items() if content.startswith(mark)), None)
    if not encoding and 0 in content[:2]:  # TOML starts with an ASCII character, whose other half in UTF-16 is zero
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    if not encoding and not _NOT_WINDOWS_1252.search(content):
        try:
            content.decode()
        except UnicodeDecodeError:
            encoding = "cp1252"
    return re.sub(r"\r\n?", "\n", content.decode(encoding or "utf-8-sig", errors))


def _lower_keys(table: dict[str, Any]) -> dict[str, Any]:
    lowered = {}
    for key, value in table.items():
        if key.lower() in lowered:
            raise ValueError(f"the key {key.lower()} is given twice")
        lowered[key.lower()] = value
    return lowered


def resolve_path(config_path: Path, value: str) -> Path:
    """Paths count from the configuration's folder, so that every command finds the same files."""
    try:
        return config_path.absolute().parent / Path(value).expanduser()
    except RuntimeError:
        raise MudriveError(f"there is no home folder for {value}; give the whole path") from None


def read_state_dir(path: Path) -> Path:
    """Only this key is checked: a mistake elsewhere in the file must not block an emergency stop."""
    table = None
    if line := re.search(r"(?im)^[ \t]*state_dir[ \t]*=.*", _decode(_read_bytes(path), errors="replace")):
        with contextlib.suppress(ValueError, RecursionError):
            table = _lower_keys(tomllib.loads(line[0]))
    state_dir = (table or read_table(path)).get("state_dir")
    if not isinstance(state_dir, str):
        raise MudriveError(f'{path} has no state_dir; add a line such as state_dir = "state" at its top')
    return resolve_path(path, state_dir)
