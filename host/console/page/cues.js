// What the wearer sees during a run: a calibration's cues, or the practice game.
import { byId, capital, setText } from "./dom.js";

const ARROWS = new Map([
  ["left", "M45 0H-45M-17-28L-45 0L-17 28"],
  ["right", "M-45 0H45M17-28L45 0L17 28"],
  ["hands", "M0 33V-33M-26-7L0-33L26-7"],
  ["feet", "M0-33V33M-26 7L0 33L26 7"],
]);
const CROSS = "M-14 0H14M0-14V14";
const RING = "M0-22a22 22 0 1 0 .01 0";
const NAMES = new Map([
  ["left", "left hand"],
  ["right", "right hand"],
  ["hands", "both hands"],
  ["feet", "both feet"],
]);

export const taskName = (label) => NAMES.get(label) ?? label;

export function drawCue({ phase, executed }) {
  const [symbol, word, hint] = {
    ready: () => ["", "Get ready", ""],
    rest: () => ["", "Rest", ""],
    cross: () => [CROSS, "", ""],
    idle: () => ["", "Take it easy", "Look around, blink, let your mind wander."],
    task: () => [
      ARROWS.get(phase.label.split(" ")[0]) ?? RING,
      capital(taskName(phase.label)),
      executed ? "Move, again and again." : "Imagine the movement. Keep still.",
    ],
  }[phase.show]();
  byId("cue").dataset.show = phase.show;
  byId("cue-symbol").setAttribute("d", symbol);
  setText("cue-word", word);
  setText("cue-hint", hint);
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
