// The header: the daemon's state, Arm, Disarm and Stop.
import { byId, sentence, setText, show } from "./dom.js";
import { order } from "./link.js";

const PASSING_REASON_MS = 800; // so that a blink does not flash a message
const DISC = "M12 1a11 11 0 1 0 0 22 11 11 0 0 0 0-22z";
const RING = `${DISC}m0 2.5a8.5 8.5 0 1 1 0 17 8.5 8.5 0 0 1 0-17z`;
const STATES = {
  connecting: ["Connecting", "", RING],
  disarmed: ["Disarmed", "Nothing will move.", RING],
  armed: ["Armed", "Commands move the limb.", `${DISC}M9 6.5v11l9-5.5z`],
  fault: ["Fault", "", "M12 1.5 24 22H0zM10.8 9v7h2.4V9zm0 8.5V20h2.4v-2.5z"],
  stopped: ["Stopped", "", "M7.5 1h9L23 7.5v9L16.5 23h-9L1 16.5v-9zM6 10.3v3.4h12v-3.4z"],
  lost: ["Connection lost", "Trying again.", "M5 2l7 7 7-7 3 3-7 7 7 7-3 3-7-7-7 7-3-3 7-7-7-7z"],
};

let reasonlessAtMs = -Infinity;

export function drawSafety({ status, lost, stop_pending }) {
  const state = lost ? "lost" : (status?.state ?? "connecting");
  const [word, usualReason, icon] = STATES[state];
  const calibrating = state === "disarmed" && status.calibrating;
  if (!status?.reason) reasonlessAtMs = performance.now();
  const passing = ["armed", "disarmed"].includes(state) && performance.now() - reasonlessAtMs < PASSING_REASON_MS;
  const reason = passing ? "" : sentence(status?.reason);
  document.body.dataset.state = state;
  document.title = `${word} · mudrive`;
  setText("state", word);
  setText("reason", calibrating ? "Recording. Nothing will move." : reason || usualReason);
  byId("state-icon").setAttribute("d", icon);
  // Not `disabled`, which would throw the keyboard's focus away.
  byId("arm").ariaDisabled = state !== "disarmed" || calibrating || !status.model;
  byId("disarm").ariaDisabled = !status || state === "disarmed";
  setText("lost-why", sentence(lost));
  show("lost-stop", stop_pending);
}

for (const name of ["arm", "disarm"]) byId(name).onclick = () => order(name);
// On the press, not the release; `click` is for Enter and for assistive tools.
byId("stop").onpointerdown = byId("stop").onclick = () => order("stop");

// Space never presses the focused button, which might be Arm.
const isStopKey = (event) => event.key === "Escape" || (event.key === " " && event.target.type !== "text");
for (const type of ["keydown", "keyup"]) {
  addEventListener(
    type,
    (event) => {
      if (!isStopKey(event)) return;
      event.preventDefault();
      if (type === "keydown" && !event.repeat) order("stop");
    },
    { capture: true },
  );
}

function drawStopKeys() {
  setText("stop-keys", document.hasFocus() ? "Space or Esc" : "Keys go to another window");
}
for (const type of ["focus", "blur"]) addEventListener(type, drawStopKeys);
drawStopKeys();
