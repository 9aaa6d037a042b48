"""What each request does. It runs in the socket's thread, and waits there for whatever is slow."""

import asyncio
import contextlib
import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Annotated, Any, TypeVar

import msgspec

from edge.control import Safety
from edge.service.controller import Controller
from edge.service.model import Model
from edge.service.model_changes import ModelChanges
from edge.service.outputs import Outputs
from edge.service.status import status_of
from edge.storage import Latch, Recorder, Take, stored_recordings
from firmware_bridge.errors import MudriveError

_log = logging.getLogger(__name__)

_Result = TypeVar("_Result")
_Label = Annotated[str, msgspec.Meta(pattern=r"\A[^!\x00-\x1f][^\x00-\x1f]*\Z", max_length=100)]

_TRANSITIONS = {"arm": Safety.arm, "disarm": Safety.disarm, "stop": Safety.stop}
_KNOWN = "status, watch, arm, disarm, stop, begin_calibration, cue, end_calibration, recordings, deploy, rollback"
_SETTLE_S = 1.0
_DISK_TIMEOUT_S = 4.0
_MODEL_POLL_S = 1.0


class _Request(msgspec.Struct, frozen=True, kw_only=True):
    request: str
    name: str = "run"
    label: _Label | None = None
    discard_previous: bool = False
    folder: str = ""


class Requests:
    def __init__(
        self,
        controller: Controller,
        post: Callable[[Callable[[], None]], None],
        *,
        models: ModelChanges,
        outputs: Outputs,
        recorder: Recorder,
        latch: Latch,
    ) -> None:
        """`post` hands a function to the control loop."""
        self._controller, self._post = controller, post
        self._models, self._outputs, self._recorder, self._latch = models, outputs, recorder, latch
        self._calibrator: object = None
        self._calibration: Take | None = None
        # A recording belongs to one model, so a calibration and a change of model exclude each other.
        self._changing = asyncio.Lock()

    async def answer(self, request: dict[str, Any], client: object) -> dict[str, Any]:
        try:
            asked = msgspec.convert(request, _Request)
        except msgspec.ValidationError as error:
            raise MudriveError(f"correct the request: {error}") from None
        match asked.request:
            case "arm" | "disarm" | "stop":
                await self._change_state(asked.request)
            case "begin_calibration":
                return await self._begin_calibration(asked.name, client)
            case "cue":
                cue = partial(self._controller.cue, asked.label or "", discard_previous=asked.discard_previous)
                return {"sample": await self._on_control_loop(cue)}
            case "end_calibration":
                return await self._end_calibration()
            case "recordings":
                return {"recordings": await _in_thread(self._list_recordings)}
            case "deploy":
                await self._change_model(partial(self._models.deploy, asked.folder))
            case "rollback":
                await self._change_model(self._models.roll_back)
            case unknown if unknown != "status":
                raise MudriveError(f"unknown request {unknown[:40]!r}; send one of: {_KNOWN}")
        return await self._on_control_loop(self.status)

    def status(self) -> dict[str, Any]:
        """Only for the control loop."""
        return status_of(self._controller)

    def is_busy_with(self, client: object) -> bool:
        return client is self._calibrator

    async def forget(self, client: object) -> None:
        if client is self._calibrator:
            with contextlib.suppress(MudriveError):
                await self._end_calibration()

    async def wait_for_model(self) -> None:
        while self._controller.listener.model is None:
            await asyncio.sleep(_MODEL_POLL_S)
            async with self._changing:
                if self._calibration or self._controller.listener.model:
                    continue
                try:
                    if model := await _in_thread(self._models.if_arrived):
                        await self._on_control_loop(partial(self._controller.use_model, model))
                except MudriveError as error:
                    await self._on_control_loop(partial(self._controller.lack_model, str(error)))

    async def reload(self) -> None:
        try:
            await self._change_model(self._models.reload)
            warning = "the configuration has changed; restart the service to apply it"
            warning = warning if self._models.needs_restart else ""
        except MudriveError as error:
            warning = f"nothing was reloaded: {error}"
        if warning:
            _log.warning("%s", warning)
        await self._on_control_loop(partial(self._controller.warnings.update, reload=warning))

    async def _change_state(self, request: str) -> None:
        def change() -> Safety:
            self._controller.change(_TRANSITIONS[request](self._controller.safety))
            return self._controller.safety

        safety = await self._on_control_loop(change)
        if (request == "arm" and not safety.armed) or (request == "disarm" and safety.stop_is_pressed):
            raise MudriveError(f"cannot {request}: {safety.reason}")
        # The reply then means that the outputs are safe and the latch is on the disk, unless either is stuck.
        await _in_thread(partial(self._outputs.wait_until_idle, _SETTLE_S))
        await _wait_for(self._latch.written, _SETTLE_S)

    async def _change_model(self, prepare: Callable[[], Model]) -> None:
        async with self._changing:
            if self._calibration:
                raise MudriveError("a calibration is running; change the model once it has ended")
            model = await _in_thread(prepare)
            await self._on_control_loop(partial(self._controller.use_model, model))

    async def _begin_calibration(self, name: str, client: object) -> dict[str, Any]:
        async with self._changing:
            take = await self._on_control_loop(partial(self._controller.begin_calibration, name))
            self._calibration, self._calibrator = take, client
        if not await _wait_for(take.opened, _DISK_TIMEOUT_S):
            take.fail("the disk is too slow; replace it")
        return await self._end_calibration() if take.failure else _name_of(take)

    async def _end_calibration(self) -> dict[str, Any]:
        if (take := self._calibration) is None:
            raise MudriveError("no calibration is running; begin one first")
        self._calibration = self._calibrator = None
        await self._on_control_loop(partial(self._controller.end_calibration, take))
        if not take.failure:
            await _wait_for(take.closed, _DISK_TIMEOUT_S)
        return _name_of(take)

    def _list_recordings(self) -> list[dict[str, Any]]:
        try:
            return [
                {
                    "name": stored.path.name,
                    "path": str(stored.path),
                    "bytes": stored.size_bytes,
                    "calibration": stored.calibration,
                    "open": stored.path in self._recorder.open_paths,
                }
                for stored in stored_recordings(self._recorder.folder)
            ]
        except OSError as error:
            raise MudriveError(f"cannot list {self._recorder.folder} ({error.strerror}); check the disk") from None

    async def _on_control_loop(self, function: Callable[[], _Result]) -> _Result:
        future: Future[_Result] = Future()
        self._post(partial(_run_into, future, function))
        return await asyncio.wrap_future(future)


def _name_of(take: Take) -> dict[str, Any]:
    if take.failure or not take.path:
        raise MudriveError(take.failure)
    return {"recording": take.path.name}


async def _in_thread(function: Callable[[], _Result]) -> _Result:
    """Unlike a pool's thread, this one does not keep the process from ending in the middle of a long compile."""
    future: Future[_Result] = Future()
    threading.Thread(target=_run_into, args=(future, function), daemon=True).start()
    return await asyncio.wrap_future(future)


def _run_into(future: Future[_Result], function: Callable[[], _Result]) -> None:
    if future.set_running_or_notify_cancel():
        try:
            future.set_result(function())
        except Exception as error:  # raised again where the future is awaited
            future.set_exception(error)


async def _wait_for(future: Future[None], timeout_s: float) -> bool:
    done, _ = await asyncio.wait([asyncio.wrap_future(future)], timeout=timeout_s)
    return bool(done)
