"""`mudrive calibrate` in Chromium, the real daemon and an emulated amplifier, worn by a simulated person."""

import json
import signal
import subprocess
import time
from collections import Counter

import pytest
from playwright.sync_api import expect

from edge.service.client import SOCKET_NAME, ask_daemon
from firmware_bridge.emulators.common.terminal import PseudoTerminal
from firmware_bridge.emulators.mobilab import Emulator
from host.demo.simulated_person import SimulatedPerson
from host.recordings.reading import read_sources
from host.recordings.recording import ReadOptions
from tests.support.browser import chromium, open_page, photograph
from tests.support.clock import Clock, wait_for
from tests.support.commands import running
from tests.support.daemon import write_config

RUNS, TRIALS, TASK_S = 2, 3, 4
PLAN = ("--runs", RUNS, "--trials", TRIALS, "--task-s", TASK_S, "--rest-s", 3, "--idle-s", 6, "--clenches", 1)
PATIENT = "safety = { safe_within_s = 60, stale_s = 60 }"
STEP_S = 0.5
NEXT_FRAME = """() => new Promise((resolve) => requestAnimationFrame(() => setTimeout(() => {
    const text = (id) => (document.getElementById(id).offsetParent ? document.getElementById(id).textContent : "");
    resolve({ cue: text("cue-word"), button: text("proceed") });
})))"""


class Wearer:
    """Knows only what the page shows. The amplifier's time waits for the page, however slow the machine is."""

    def __init__(self, page, person, clock, terminal):
        self._page, self._person, self._clock, self._terminal = page, person, clock, terminal
        self._samples_shown, self._started_s = 0, time.monotonic()
        page.on("websocket", lambda socket: socket.on("framereceived", self._take_view))
        page.reload()

    def live(self, seconds=STEP_S):
        """Lets a moment pass, and gives what the page then shows."""
        self._clock.now_s += seconds
        self._terminal.pump()
        wait_for(lambda: self._page.wait_for_timeout(5) or self._samples_shown >= self._person.samples_served)
        return self._page.evaluate(NEXT_FRAME)

    def live_until(self, condition):
        """At least as fast as the wall clock, or the daemon would find its samples stale."""

        def step():
            self.live(max(STEP_S, time.monotonic() - self._started_s - self._clock.now_s))
            return condition()

        wait_for(step, timeout_s=600)

    def wait_until(self, condition):
        """For another process, which needs the CPU more."""
        self.live_until(lambda: self._page.wait_for_timeout(1000 * STEP_S) or condition())

    def follow_cues(self):
        while (shown := self.live())["button"] != "Train a model":
            self._person.follow(
                {"Left hand": "left", "Right hand": "right", "Clench your teeth": "clench"}.get(shown["cue"])
            )
            if shown["cue"] == "Left hand":
                photograph(self._page, "cue")
            if shown["button"] in ("Start", "Next run", "Resume"):
                with self._page.expect_response("**/orders/proceed"):
                    self._page.locator("#proceed").click()

    def _take_view(self, text):
        self._samples_shown = (json.loads(text)["status"] or {}).get("samples", 0)


@pytest.fixture
def worn(tmp_path):
    person, clock = SimulatedPerson(), Clock()
    emulator = Emulator(person)
    with chromium() as browser, PseudoTerminal(emulator, clock=clock) as terminal:
        actuator = 'kind = "simulated-arm"'
        config = write_config(tmp_path, model="not-yet", port=terminal.port, actuator=actuator, top=PATIENT)
        with running("edge", "run", "--config", config):
            wait_for(lambda: emulator.streaming and (tmp_path / "state" / SOCKET_NAME).exists())
            words = ("calibrate", "--config", config, "--folder", tmp_path / "laptop", "--no-browser", *PLAN)
            with running("host", *words, stdout=subprocess.PIPE) as console:
                with open_page(browser, console.stdout.readline().split()[-1]) as page:
                    yield page, person, Wearer(page, person, clock, terminal)
                console.send_signal(signal.SIGINT)
                assert console.wait(90) == 0


def test_calibrate_train_deploy_arm_move_stop(worn, tmp_path):
    page, person, wearer = worn
    state_dir = tmp_path / "state"

    for _ in range(12):
        wearer.live()
    expect(page.locator("#check-verdict")).to_have_text("All 8 good")
    photograph(page, "check")
    wearer.follow_cues()
    expect(page.locator("#interlude-text")).to_contain_text(f"{RUNS * TRIALS} × left hand")  # noqa: RUF001
    photograph(page, "saved")
    paths = [file["path"] for file in ask_daemon(state_dir, "recordings")["recordings"] if file["calibration"]]
    runs = read_sources(paths, ReadOptions())
    assert len(runs) == RUNS
    for run, clenches in zip(runs, (1, 0), strict=True):
        idle = dict.fromkeys(("idle-reading", "idle-talking", "idle-looking"), 1)
        wanted = Counter(rest=2 * TRIALS, left=TRIALS, right=TRIALS, clench=clenches, **idle)
        assert Counter(event.label for event in run.events) == wanted
        lengths_s = [event.duration_s for event in run.events if event.label in ("left", "right")]
        assert sum(lengths_s) / len(lengths_s) == pytest.approx(TASK_S, abs=STEP_S + 0.1)

    page.get_by_role("button", name="Train a model").click()
    expect(page.locator("#verdict")).to_contain_text("Training")
    photograph(page, "training")
    wearer.wait_until(lambda: page.is_visible("#deploy") or page.is_visible("#problem"))
    expect(page.locator("#problem")).to_be_empty()
    expect(page.locator("#scores")).to_contain_text("Left / Right")
    expect(page.frame_locator("#report").locator("h1")).to_be_visible()
    photograph(page, "verdict")

    page.locator("#deploy").click()
    wearer.wait_until(lambda: "is running" in page.text_content("#outlook") or page.is_visible("#problem"))
    expect(page.locator("#problem")).to_be_empty()
    expect(page.locator("#deploy")).to_be_focused()
    photograph(page, "deployed")

    page.get_by_role("button", name="Live").click()
    expect(page.locator("#joints dd")).to_have_text("0°")
    wearer.live_until(lambda: page.locator("#arm").is_enabled())
    page.get_by_role("button", name="Arm", exact=True).click()
    # So few trials, in a new order each time, may get any verdict and either trigger.
    if ask_daemon(state_dir, "status")["model"]["verdict"] != "two-commands":
        page.get_by_role("button", name="Arm anyway").click()
    expect(page.locator("#state")).to_have_text("Armed")

    def has_swung_left():
        person.follow("left" if person.samples_served / person.rate_hz % 10 < TASK_S else None)
        return page.locator("#joints dd").text_content().startswith("−")  # noqa: RUF001

    wearer.live_until(has_swung_left)
    photograph(page, "armed")

    page.keyboard.press("Space")
    expect(page.locator("#state")).to_have_text("Stopped")
    stopped = ask_daemon(state_dir, "status")
    for _ in range(10):
        wearer.live()
    later = ask_daemon(state_dir, "status")
    assert (later["state"], later["commands"], later["actuator"]) == (
        "stopped",
        stopped["commands"],
        stopped["actuator"],
    )
