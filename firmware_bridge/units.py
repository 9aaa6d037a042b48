"""The ways in which devices and files spell a unit of voltage."""

_UV_PER_UNIT = {
    **dict.fromkeys(("v", "volt"), 1e6),
    **dict.fromkeys(("mv", "millivolt"), 1e3),
    # Micro is also met as the Greek letter, and as UTF-8 read as Latin-1.
    **dict.fromkeys(("uv", "\u00b5v", "\u03bcv", "\u00e2\u00b5v", "\u00ee\u00bcv", "muv", "microvolt"), 1.0),
    **dict.fromkeys(("nv", "nanovolt"), 1e-3),
}


def uv_per_unit(unit: str) -> float | None:
    """None for anything but a voltage."""
    return _UV_PER_UNIT.get(unit.strip("\0 ").lower().removesuffix("s"))
