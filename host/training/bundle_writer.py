"""Writes a bundle."""

from collections.abc import Mapping
from pathlib import Path

import msgspec

from edge.decoding import CONFIG_FILE, MODEL_FILE, REPORT_FILE, Bundle, load_bundle
from host.learning import check_replaceable, write_folder


def check_destination(folder: Path) -> None:
    check_replaceable(folder, marker=MODEL_FILE, noun="model bundle")


def write_bundle(bundle: Bundle, folder: Path, extra_files: Mapping[str, bytes] | None = None) -> None:
    config_json = msgspec.json.format(msgspec.json.encode(bundle.config), indent=2) + b"\n"
    files: dict[str, bytes | None] = {REPORT_FILE: None}  # the old model's report would mislead
    files |= {**(extra_files or {}), MODEL_FILE: bundle.model, CONFIG_FILE: config_json}
    write_folder(folder, files, marker=MODEL_FILE, noun="model bundle", check=load_bundle)
