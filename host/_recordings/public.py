from pathlib import Path


def is_name(source: str) -> bool:
    return False


def fetch(source: str) -> list[Path]:
    return []
