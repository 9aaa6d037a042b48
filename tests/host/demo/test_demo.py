import json
import os
import signal
import subprocess
from pathlib import Path

from playwright.sync_api import expect

from edge.control.signals import SIGNALS
from tests.support.browser import NOTE_TONES, chromium, open_page, photograph
from tests.support.clock import wait_for
from tests.support.commands import assert_refused, mudrive, running
from tests.support.files import write_edf


def test_demo_plays_a_recording(simulated_model, simulated_runs, tmp_path):
    path = write_edf(tmp_path / "mine.edf", simulated_runs[2])
    result = mudrive("demo", "--seconds", 1, "--no-browser", "--recording", path, "--model", simulated_model)
    assert result.returncode == 0, result.stderr
    assert "mine.edf > emulated g.MOBIlab+ > simulated arm" in result.stdout


def test_a_recording_needs_a_model():
    assert_refused(mudrive("demo", "--recording", "mine.edf"), "--model")


def test_reading_options_reach_the_recording_and_need_one(simulated_model, simulated_runs, tmp_path):
    path = write_edf(tmp_path / "mine.edf", simulated_runs[2])
    assert_refused(mudrive("demo", "--recording", path, "--model", simulated_model, "--rename", "C3=F3"), "C3")
    assert_refused(mudrive("demo", "--rate", 250), "--recording")


def address_from(demo):
    return next(line for line in demo.stdout if line.startswith("Console: ")).split()[-1]


def test_sigterm_ends_the_daemon_too_and_leaves_no_files(simulated_model, simulated_runs, tmp_path):
    path, scratch = write_edf(tmp_path / "mine.edf", simulated_runs[2]), tmp_path / "scratch"
    scratch.mkdir()
    words = ("demo", "--no-browser", "--recording", path, "--model", simulated_model)
    with running("host", *words, stdout=subprocess.PIPE, env=os.environ | {"TMPDIR": str(scratch)}) as demo:
        address_from(demo)
        children = Path(f"/proc/{demo.pid}/task/{demo.pid}/children").read_text().split()
        demo.send_signal(signal.SIGTERM)
        demo.wait(90)
    orphans = [int(pid) for pid in children if Path("/proc", pid).exists()]
    for pid in orphans:
        os.kill(pid, signal.SIGTERM)
    assert children
    assert (orphans, list(scratch.glob("mudrive-*"))) == ([], [])


def test_the_page_shows_a_whole_pick_and_place_with_a_waking_sound_and_a_veto():
    views = []
    with (
        running("host", "demo", "--no-browser", stdout=subprocess.PIPE) as demo,
        chromium() as browser,
        open_page(browser, "about:blank") as page,
    ):
        page.add_init_script(f"({NOTE_TONES})()")
        page.on("websocket", lambda socket: socket.on("framereceived", lambda text: views.append(json.loads(text))))
        page.goto(address_from(demo))
        page.locator("#state").click()
        expect(page.locator("#state")).to_have_text("Armed, awake")
        expect(page.locator("#selected")).to_contain_text("Release in")
        photograph(page, "console")
        expect(page.locator("#selected")).to_have_text("Vetoed")
        expect(page.locator("#state")).to_have_text("Armed, asleep")
        photograph(page, "demo-vetoed")
        assert views[-1]["demo"]["ball"]["held"]
        expect(page.locator("#selected")).to_have_text("Next: reach")
        tones = page.evaluate("tones")
        page.keyboard.press("ArrowUp")
        expect(page.locator("#state")).to_have_text("Armed, asleep")
        wait_for(lambda: page.wait_for_timeout(50) or views[-1]["demo"]["imagining"] == "rest")
        page.get_by_role("button", name="Wake").click()
        expect(page.locator("#state")).to_have_text("Armed, awake")
        page.keyboard.press("Escape")
        expect(page.locator("#state")).to_have_text("Stopped")
        demo.send_signal(signal.SIGINT)
        assert "6 commands moved" in demo.stdout.read()
    balls = [view["demo"]["ball"] for view in views]
    (_, first_left_mm, _), (_, last_left_mm, last_up_mm) = balls[0]["centre_mm"], balls[-1]["centre_mm"]
    assert first_left_mm > 100 > -100 > last_left_mm
    assert max(ball["centre_mm"][2] for ball in balls) > 5 * last_up_mm
    assert not balls[-1]["held"]
    for name in ("awake", "command", "announce", "veto"):
        assert str([hz for hz, _ in SIGNALS[name] if hz])[1:-1] in str(tones), name
