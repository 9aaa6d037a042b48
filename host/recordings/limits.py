"""How large a recording may be. Readers check a header's claim before they allocate for it."""

from pathlib import Path

from firmware_bridge.errors import MudriveError

MOST_FILE_BYTES = 1 << 30
MOST_EVENTS_FILE_BYTES = 16 << 20
MOST_CHANNELS = 512
LEAST_RATE_HZ, MOST_RATE_HZ = 1, 1e6
MOST_EVENTS = 100_000
MOST_VALUES = 250_000_000  # 2 GB as float64


def check_bytes(path: Path, size: int, most: int = MOST_FILE_BYTES) -> None:
    if size > most:
        raise MudriveError(
            f"{path} holds {size / 2**20:,.0f} MiB, past the limit of {most >> 20} MiB; split it into shorter files"
        )


def check_shape(path: Path, sample_count: int, channel_count: int) -> None:
    if channel_count > MOST_CHANNELS:
        raise MudriveError(f"{path} has {channel_count:,} channels, past the limit of {MOST_CHANNELS}; export fewer")
    if sample_count * channel_count > MOST_VALUES:
        raise MudriveError(
            f"{path} spans {sample_count:,} samples of {channel_count} channels, past the limit of "
            f"{MOST_VALUES:,} values; split it into shorter files"
        )
