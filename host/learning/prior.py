"""A prior on disk: a folder with `prior.json` and `statistics.npz`."""

import hashlib
import io
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import msgspec
import numpy as np

from edge.decoding import find_channels, shipped_models
from edge.format_version import refuse_newer
from edge.signal import RecentringSettings
from firmware_bridge.arrays import Floats
from firmware_bridge.errors import MudriveError
from host.learning.folders import write_folder
from host.learning.tangent_space import RATE_HZ, ClassStatistics, feature_order

FORMAT_VERSION = 1
DESCRIPTION_FILE, STATISTICS_FILE = "prior.json", "statistics.npz"


class Description(msgspec.Struct, frozen=True, kw_only=True):
    format_version: int = FORMAT_VERSION
    channels: tuple[str, ...]
    classes: tuple[str, ...]
    bands_hz: tuple[tuple[float, float], ...]
    recentring: RecentringSettings
    people: tuple[str, ...]
    recordings_sha256: tuple[str, ...]
    statistics_sha256: str = ""


@dataclass(frozen=True, eq=False)
class Prior:
    name: str
    description: Description
    statistics: ClassStatistics
    """Means count from rest."""
    references: Floats
    """The population's mean resting covariances, (bands, channels, channels)."""

    def has_seen(self, person: str | None, samples_sha256: str) -> bool:
        return person in self.description.people or samples_sha256 in self.description.recordings_sha256

    def statistics_for(self, channels: Sequence[str], classes: Sequence[str]) -> ClassStatistics:
        """In the caller's order, with a row of NaN for each class that this prior does not know."""
        own = self.description
        if len(channels) != len(own.channels):
            raise MudriveError(
                f"prior {self.name} is for the channels {','.join(own.channels)}; train on those, or use --prior none"
            )
        order = feature_order(find_channels(channels, own.channels, source=f"prior {self.name}"), len(own.bands_hz))
        means = np.full((len(classes), len(order)), np.nan)
        for row, name in enumerate(classes):
            if name in own.classes:
                means[row] = self.statistics.means[own.classes.index(name), order]
        return ClassStatistics(means, *(covariance[np.ix_(order, order)] for covariance in self.statistics[1:]))


def write_prior(prior: Prior, folder: Path) -> None:
    arrays = io.BytesIO()
    means, window, trial = (array.astype(np.float32) for array in prior.statistics)
    np.savez_compressed(arrays, means=means, window=window, trial=trial, references=prior.references)
    checksum = hashlib.sha256(arrays.getvalue()).hexdigest()
    description = msgspec.json.encode(msgspec.structs.replace(prior.description, statistics_sha256=checksum))
    files = {DESCRIPTION_FILE: msgspec.json.format(description, indent=2) + b"\n", STATISTICS_FILE: arrays.getvalue()}
    write_folder(folder, files, marker=DESCRIPTION_FILE, noun="prior", check=load_prior)


def load_prior(folder: Path) -> Prior:
    if not (folder / DESCRIPTION_FILE).is_file():
        raise MudriveError(f"there is no prior at {folder}; build one with `mudrive prior`, or use --prior none")
    try:
        text, arrays = (folder / DESCRIPTION_FILE).read_bytes(), (folder / STATISTICS_FILE).read_bytes()
        refuse_newer(msgspec.json.decode(text)["format_version"], newest_known=FORMAT_VERSION, name=f"prior {folder}")
        description = msgspec.json.decode(text, type=Description)
        if hashlib.sha256(arrays).hexdigest() != description.statistics_sha256:
            raise ValueError(f"{STATISTICS_FILE} does not match its checksum")
        stored = np.load(io.BytesIO(arrays), allow_pickle=False)
        statistics = ClassStatistics(*(stored[key].astype(np.float64) for key in ("means", "window", "trial")))
        size = len(feature_order(range(len(description.channels)), len(description.bands_hz)))
        bands_fit = all(0 < low_hz < high_hz < RATE_HZ / 2 for low_hz, high_hz in description.bands_hz)
        if not bands_fit or statistics.means.shape != (len(description.classes), size):
            raise ValueError("its bands, channels and classes do not fit its statistics")
    except (OSError, ValueError, KeyError, TypeError, msgspec.DecodeError) as error:
        raise MudriveError(f"prior {folder} is damaged ({error}); build it again with `mudrive prior`") from None
    return Prior(folder.name, description, statistics, stored["references"])


def shipped_prior_for(channels: Sequence[str]) -> Prior | None:
    priors = (load_prior(path.parent) for path in sorted(shipped_models().glob(f"*/{DESCRIPTION_FILE}")))
    return next((prior for prior in priors if set(prior.description.channels) == set(channels)), None)
