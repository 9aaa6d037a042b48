"""Small files in the formats that no library of ours writes."""

import struct

import numpy as np
from scipy.io import savemat

LABELS_2A = [
    *("EEG-Fz", *["EEG"] * 6, "EEG-C3", "EEG", "EEG-Cz", "EEG", "EEG-C4", *["EEG"] * 7, "EEG-Pz", "EEG", "EEG"),
    *("EOG-left", "EOG-central", "EOG-right"),
]


def noise_uv(samples, channels, seed=0):
    return np.random.default_rng(seed).normal(0, 15, (samples, channels))


def write_csv(path, header, *columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    path.write_text("".join(f"{line}\n" for line in [*filter(None, [header]), *rows]), encoding="utf-8")
    return path


def write_gdf(path, labels, samples_uv, events=(), *, rate_hz=250, version=1.99):
    """A range of 100 uV each way in 16 bits. Events are (onset in s, code, length in s)."""
    count = len(labels)

    def each(kind, value):
        return np.full(count, value, kind).tobytes()

    fixed = bytearray(f"GDF {version:.2f}".encode().ljust(256, b"\0"))
    struct.pack_into("<q", fixed, 184, 256 * (count + 1) if version < 1.9 else count + 1)
    struct.pack_into("<qIII", fixed, 236, len(samples_uv), 1, rate_hz, count)
    unit = each("S8", b"\xb5V") if version < 1.9 else each("S6", b"") + each("<u2", 4275)
    digital = "<i8" if version < 1.9 else "<f8"
    header = np.array(labels, "S16").tobytes() + bytes(80 * count) + unit + each("<f8", -100) + each("<f8", 100)
    header += each(digital, -32768) + each(digital, 32767) + bytes(80 * count) + each("<u4", 1) + each("<u4", 3)
    counts = np.rint((np.clip(samples_uv, -100, 100) + 100) / 200 * 65535 - 32768).astype("<i2")

    onsets_s, codes, lengths_s = np.reshape(events, (-1, 3)).T
    if version < 1.94:
        table = b"\3" + rate_hz.to_bytes(3, "little") + struct.pack("<I", len(codes))
    else:
        table = b"\3" + len(codes).to_bytes(3, "little") + struct.pack("<f", rate_hz)
    table += np.rint(onsets_s * rate_hz + 1).astype("<u4").tobytes() + codes.astype("<u2").tobytes()
    table += bytes(2 * len(codes)) + np.rint(lengths_s * rate_hz).astype("<u4").tobytes()
    path.write_bytes(fixed + header + bytes(32 * count) + counts.tobytes() + table)
    return path


def write_bci2000(path, counts, codes):
    """32-bit counts, with StimulusCode across two bytes among other states."""
    text = (
        "[ State Vector Definition ]\r\nRunning 1 0 0 0\r\nStimulusCode 8 0 0 6\r\nOther 2 0 1 6\r\n"
        "[ Parameter Definition ]\r\n"
        "Source:Signal int SamplingRate= 200Hz 256Hz 1 % // sample rate\r\n"
        "Source:Signal list ChannelNames= 2 C3 left%20ear // names\r\n"
        "Source:Signal floatlist SourceChOffset= 2 10 0 0 % % // offsets\r\n"
        "Source:Signal floatlist SourceChGain= { a b } 0.5muV 0.002mV 1 % % // gains\r\n\r\n"
    )
    first = "BCI2000V= 1.1 HeaderLen= {:6} SourceCh= 2 StatevectorLen= 2 DataFormat= int32\r\n"
    rows = np.zeros(len(counts), [("counts", "<i4", 2), ("states", "<u2")])
    rows["counts"], rows["states"] = counts, 0xC001 | np.asarray(codes) << 6
    path.write_bytes((first.format(len(first.format(0) + text)) + text).encode() + rows.tobytes())
    return path


def write_bnci(path, channel_count, *, rate_hz=250):
    """A run without trials, then two runs of 20 s with trials that start at 1 s and at 10 s."""
    classes = np.array(["left hand", "right hand", "feet", "tongue"], object)
    runs = [
        {"X": noise_uv(20 * rate_hz, channel_count, seed), "trial": trial, "y": y, "fs": rate_hz, "classes": classes}
        for seed, (trial, y) in enumerate(
            [([], []), *[(np.array([1, 10]) * rate_hz + 1, np.array(y, np.uint8)) for y in ([1, 2], [3, 4])]]
        )
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    savemat(path, {"data": np.array(runs, object)})
    return path
