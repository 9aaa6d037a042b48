"""Downloading files into a cache. A file appears there only once it is whole and has passed its check."""

import hashlib
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from firmware_bridge.errors import MudriveError
from host.recordings.limits import check_bytes

_log = logging.getLogger(__name__)

_PATIENCE_S = 30


class RemoteFile(NamedTuple):
    url: str
    path: Path
    sha256: str | None
    start: bytes = b""
    """How it must begin: where no checksum is known, this tells it from a sign-in page."""


def download_missing(name: str, wanted: Sequence[RemoteFile]) -> list[Path]:
    """A file that is already here is the user's: it is used as it is, and never replaced."""
    missing = [file for file in wanted if not file.path.is_file()]
    changed = [file for file in wanted if file not in missing and file.sha256 not in (None, _sha256(file.path))]
    for number, file in enumerate(missing):
        _download(name, file, f"{file.path.name} ({number + 1} of {len(missing)})", more=len(missing) - number - 1)
    if changed:
        _log.warning(
            "%s: %d of its files, such as %s, are not the published ones; delete them to download them again",
            *(name, len(changed), changed[0].path),
        )
    return [file.path for file in wanted]


def _download(name: str, file: RemoteFile, title: str, *, more: int) -> None:
    import pooch
    import requests

    def transfer(url: str, partial: str, _: object) -> None:
        with _ProgressBar(title, file.path) as bar:
            pooch.HTTPDownloader(progressbar=bar, chunk_size=1 << 16, timeout=_PATIENCE_S)(url, partial, None)
        with Path(partial).open("rb") as arrived:
            if arrived.read(len(file.start)) != file.start:
                raise ValueError("not the file")

    pooch.get_logger().setLevel(logging.WARNING)
    try:
        pooch.retrieve(file.url, file.sha256, fname=file.path.name, path=file.path.parent, downloader=transfer)
    except requests.HTTPError as error:
        cause = f"the server answered {getattr(error.response, 'status_code', 'with an error')}"
    except requests.exceptions.SSLError:
        cause = "the server's certificate is not trusted"
    except requests.RequestException:
        cause = "there is no connection, or it broke"
    except ValueError:
        cause = "what arrived is not the published file"
    else:
        _log.info("downloaded %s", title)
        return
    raise MudriveError(
        f"cannot download {name}: {cause}; try again, or fetch {file.url} yourself and save it as {file.path}"
        + (f" (and {more} more likewise)" if more else "")
    )


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class _ProgressBar:
    """rich's bar on a terminal, with the methods that pooch calls."""

    def __init__(self, title: str, path: Path) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, DownloadColumn, Progress, TimeRemainingColumn

        console = Console(stderr=True)
        columns = (title, BarColumn(), DownloadColumn(), TimeRemainingColumn())
        self._progress = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
        self._task = self._progress.add_task(title)
        self._path = path
        self.total = self._received = 0

    def __enter__(self) -> "_ProgressBar":
        self._progress.start()
        return self

    def __exit__(self, *_: Any) -> None:
        self.close()

    def update(self, count: int) -> None:
        self._received += count
        check_bytes(self._path, max(self.total, self._received))
        self._progress.update(self._task, total=self.total or None, completed=self._received)

    def reset(self) -> None:
        self._received = 0

    def close(self) -> None:
        if not self._progress.disable:
            self._progress.stop()
