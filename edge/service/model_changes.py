"""Loading, deploying and rolling back models. All of it is slow, so none of it runs on the control loop."""

import contextlib
import dataclasses
import shutil
from collections.abc import Iterator
from pathlib import Path

from edge.service.config import Config, load_config
from edge.service.model import Model
from edge.storage import model_store
from firmware_bridge.errors import MudriveError


class ModelChanges:
    """Each method gives a model that is ready to run, or raises MudriveError and changes nothing."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._last_seen: list[tuple[str, int, int]] | None = None
        self.needs_restart = False

    def at_start(self) -> Model | str:
        """The model, or why there is none. A deployed one that is unusable must not block its own rollback."""
        folder = model_store.active_model(self._config)
        if folder != self._config.model:
            try:
                return Model(folder, self._config)
            except MudriveError as error:
                return str(error)
        return Model(folder, self._config) if model_store.has_arrived(folder) else model_store.describe_absence(folder)

    def if_arrived(self) -> Model | None:
        """The model that was missing, once its files have changed."""
        with self._explaining_disk_errors():
            folder = model_store.active_model(self._config)
            before, self._last_seen = self._last_seen, _files_in(folder)
        return Model(folder, self._config) if self._last_seen and self._last_seen != before else None

    def deploy(self, name: str) -> Model:
        with self._explaining_disk_errors():
            source = model_store.incoming_folder(self._config, name)
            try:
                history = model_store.stage(self._config, source)
                copy = model_store.model_of(self._config, history)
                try:
                    return self._switch_to(history)
                except MudriveError as error:
                    raise MudriveError(str(error).replace(str(copy), name)) from None
            finally:
                model_store.delete_unused(self._config)
                shutil.rmtree(source, ignore_errors=True)

    def roll_back(self) -> Model:
        with self._explaining_disk_errors():
            model = self._switch_to(model_store.rolled_back(self._config))
            model_store.delete_unused(self._config)
            return model

    def reload(self) -> Model:
        """Read the configuration's `model` key and the bundle again."""
        edited = load_config(self._config.path)
        self.needs_restart = edited.table | {"model": None} != self._config.table | {"model": None}
        config = dataclasses.replace(self._config, model=edited.model)
        with self._explaining_disk_errors():
            model = Model(model_store.active_model(config), config)
        self._config = config
        return model

    def _switch_to(self, history: model_store.History) -> Model:
        model = Model(model_store.model_of(self._config, history), self._config)
        model_store.commit(self._config, history)
        return model

    @contextlib.contextmanager
    def _explaining_disk_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            place = error.filename or self._config.state_dir
            raise MudriveError(f"{place}: {error.strerror}; check its permissions and the free space") from None


def _files_in(folder: Path) -> list[tuple[str, int, int]]:
    paths = sorted(folder.iterdir()) if folder.is_dir() else []
    return [(path.name, path.lstat().st_size, path.lstat().st_ctime_ns) for path in paths]
