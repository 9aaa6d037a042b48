"""Runs independent jobs on this machine or a Dask cluster, and remembers their results."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from importlib import metadata
from pathlib import Path
from typing import Any, TypeVar

import joblib

import edge
import host
from edge.decoding import shipped_models
from firmware_bridge.errors import MudriveError
from host.evaluation.progress import with_progress

_Result = TypeVar("_Result")
_CONNECT_TIMEOUT_S = 10


@dataclass(frozen=True, kw_only=True)
class Runner:
    jobs: int = -1
    scheduler: str | None = None
    cache_dir: Path | None = None

    def map(self, function: Callable[..., _Result], calls: Sequence[tuple[Any, ...]], *, title: str) -> list[_Result]:
        """`function(*call)` for each call. Each result is kept as it comes, so an interrupted run loses nothing."""
        keys = [joblib.hash((_code_version(), function.__qualname__, call)) for call in calls]
        results = {number: result for number, key in enumerate(keys) if (result := self._recall(key)) is not None}
        missing = [(number, function, call) for number, call in enumerate(calls) if number not in results]
        if missing:
            finished = self._on_cluster(missing) if self.scheduler else self._here(missing)
            for number, result in with_progress(finished, total=len(missing), title=title):
                results[number] = result
                self._remember(keys[number], result)
        return [results[number] for number in range(len(calls))]

    def _here(self, jobs: Sequence[tuple[Any, ...]]) -> Iterator[tuple[int, Any]]:
        yield from joblib.Parallel(self.jobs, return_as="generator_unordered")(
            joblib.delayed(_run)(*job) for job in jobs
        )

    def _on_cluster(self, jobs: Sequence[tuple[Any, ...]]) -> Iterator[tuple[int, Any]]:
        try:
            import distributed
        except ImportError:
            raise MudriveError("--scheduler needs the `dask` extra; run `pip install '.[host,dask]'`") from None
        try:
            client = distributed.Client(self.scheduler, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise MudriveError(f"cannot reach the Dask scheduler {self.scheduler} ({error}); correct it") from None
        with client:
            futures = [client.submit(partial(_run, *job), pure=False) for job in jobs]
            for future in distributed.as_completed(futures, loop=client.loop):
                yield future.result()

    def _recall(self, key: str) -> Any:
        if self.cache_dir is None:
            return None
        try:
            return joblib.load(self.cache_dir / key)
        except Exception:  # absent or torn: unpickling can raise anything, and the job simply runs again
            return None

    def _remember(self, key: str, result: object) -> None:
        if self.cache_dir is not None:
            self.cache_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
            joblib.dump(result, self.cache_dir / key)


def _run(number: int, function: Callable[..., Any], call: tuple[Any, ...]) -> tuple[int, Any]:
    return number, function(*call)


@cache
def _code_version() -> str:
    """Changes with the source, the shipped priors or the libraries, so that no stale result is reported."""
    digest = hashlib.sha256(repr([metadata.version(name) for name in ("numpy", "scipy", "scikit-learn")]).encode())
    sources = [path for package in (edge, host) for path in Path(package.__path__[0]).rglob("*.py")]
    for path in sorted([*sources, *shipped_models().glob("*/prior.json")]):
        digest.update(path.read_bytes())
    return digest.hexdigest()
