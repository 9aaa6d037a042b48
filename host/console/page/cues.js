// What the wearer sees during a run: a calibration's cues, or the practice game.
import { byId, capital, setText, show } from "./dom.js";

const ARROWS = new Map([
  ["left", "M45 0H-45M-17-28L-45 0L-17 28"],
  ["right", "M-45 0H45M17-28L45 0L17 28"],
  ["hands", "M0 33V-33M-26-7L0-33L26-7"],
  ["feet", "M0-33V33M-26 7L0 33L26 7"],
]);
const CROSS = "M-14 0H14M0-14V14";
const TEETH = "M-40-14H40V14H-40zM-40 0H40M-20-14V14M0-14V14M20-14V14";
const RING = "M0-22a22 22 0 1 0 .01 0";
const NAMES = new Map([
  ["left", "left hand"],
  ["right", "right hand"],
  ["hands", "both hands"],
  ["feet", "both feet"],
]);

const IDLE = {
  "idle-reading": [
    "Read",
    "A lighthouse keeper's day began at dusk. The lens had to be wiped, the wick trimmed and the clockwork wound, and " +
      "then wound again every two hours until dawn. Each light had its own pattern of flashes, so that a ship could " +
      "tell one headland from the next by counting. In fog the keeper rang a bell, or fired a gun, for as long as the " +
      "fog lasted. Supplies came by boat when the sea allowed, and the log was kept whether anything happened or not.",
  ],
  "idle-talking": ["Talk", "Say aloud what you did yesterday, or chat with someone."],
  "idle-looking": ["Look about", "Turn your head, and look at things near and far. Then look back here."],
  "idle-other-hand": ["Use your other hand", "With a hand that is not your task, pick things up, write or tap."],
};

export const taskName = (label) => NAMES.get(label) ?? label;

export function drawCue({ phase, executed }, feedback) {
  const [symbol, word, hint] = {
    ready: () => ["", "Get ready", ""],
    rest: () => ["", "Rest", ""],
    cross: () => [CROSS, "", ""],
    idle: () => ["", ...IDLE[phase.label]],
    relax: () => ["", "Relax your jaw", ""],
    clench: () => [TEETH, "Clench your teeth", "Firmly, until this goes. It should not hurt."],
    task: () => [
      ARROWS.get(phase.label.split(" ")[0]) ?? RING,
      capital(taskName(phase.label)),
      executed ? "Move, again and again." : "Imagine the movement until this goes. Keep still.",
    ],
  }[phase.show]();
  byId("cue").dataset.show = phase.show;
  byId("cue-symbol").setAttribute("d", symbol);
  setText("cue-word", word);
  setText("cue-hint", hint);
  // The bar grows the way that the arrow points, or to the right, while the model agrees.
  show("lean", phase.show === "task" && feedback?.lean !== undefined);
  byId("lean").style.setProperty("--lean", (feedback?.lean ?? 0) * (phase.label?.startsWith("left") ? -1 : 1));
}

export function drawCourt({ phase, game }) {
  const court = byId("court");
  const landed = phase.show === "result";
  const hit = landed && game.results.at(-1);
  court.dataset.show = phase.show;
  court.classList.toggle("hit", hit);
  court.classList.toggle("miss", landed && !hit);
  court.style.setProperty("--across", { flight: phase.share, result: 1 }[phase.show] ?? 0);
  court.style.setProperty("--height", game.height);
  byId("goal").hidden = phase.show === "ready";
  if (phase.label) byId("goal").classList.toggle("lower", phase.label === "rest");
  const aim = phase.label === "rest" ? "↓ Relax" : `↑ Imagine: ${taskName(phase.label)}`;
  setText("court-hint", { ready: "Get ready", result: hit ? "✓ Hit" : "✕ Miss" }[phase.show] ?? aim);
}
