// The signals that the wearer hears or feels: played as they happen, and on request so that they can be learnt.
import { byId, capital, changed, element, setText } from "./dom.js";

const VOLUME = 0.2;
const EDGE_S = 0.005; // a tone that starts at full strength clicks
const MEANINGS = {
  awake: "It listens for commands.",
  asleep: "It holds still until a long clench.",
  rising: "A command is building up.",
  command: "A command is carried out.",
  announce: "About to move. Clench to veto.",
  veto: "The move was called off.",
  offer: "A choice, counted out in beeps.",
  deaf: "It cannot hear you.",
  fault: "A fault, or too many commands.",
  stop: "Emergency stop.",
  armed: "It has been armed.",
  disarmed: "It has been disarmed.",
  setting: "The sensitivity has changed.",
};

const audio = new AudioContext();
const sounding = [];
let tones = {};
let heardCount = null;
let freeAtS = 0;
let wanted = true;

export function hearSignals({ status, tones: offered }) {
  if (offered && changed(byId("signals"), offered)) listSignals(offered);
  const signals = status?.signals;
  // Those from before the page opened, or from while the link was down, are old news.
  const fresh = heardCount === null ? [] : (signals ?? []).filter(({ count }) => count > heardCount);
  heardCount = signals ? (signals.at(-1)?.count ?? 0) : null;
  if (wanted && audio.state === "running") for (const signal of fresh) play(signal);
  drawSwitch();
}

// As on the body, a newer signal cuts an older one short, but a rising command waits for silence.
function play({ name, text, repeats = 1 }) {
  if (name === "rising" && audio.currentTime < freeAtS) return;
  for (const oscillator of sounding.splice(0)) oscillator.stop();
  globalThis.speechSynthesis?.cancel();
  freeAtS = audio.currentTime;
  for (const [hz, ms] of Array(repeats).fill(tones[name] ?? []).flat()) {
    if (hz) sounding.push(tone(hz, freeAtS, freeAtS + ms / 1000));
    freeAtS += ms / 1000;
  }
  // Only a voice of this computer's: others send the text to a server.
  const voice = globalThis.speechSynthesis?.getVoices().find(({ localService, lang }) => localService && lang.startsWith("en"));
  if (text && voice) speechSynthesis.speak(Object.assign(new SpeechSynthesisUtterance(text), { voice }));
}

function tone(frequency, startS, endS) {
  const [oscillator, level] = [new OscillatorNode(audio, { frequency }), new GainNode(audio, { gain: 0 })];
  level.gain.setTargetAtTime(VOLUME, startS, EDGE_S / 3).setTargetAtTime(0, endS - EDGE_S, EDGE_S / 3);
  oscillator.connect(level).connect(audio.destination);
  oscillator.start(startS);
  oscillator.stop(endS);
  return oscillator;
}

function listSignals(offered) {
  tones = offered;
  byId("signals").replaceChildren(
    ...Object.entries(tones).map(([name, notes]) => {
      const rhythm = notes.map(([hz, ms]) => {
        const note = element("i", { class: hz ? "note" : "" });
        note.style.width = `${ms / 150}rem`;
        return note;
      });
      const parts = [element("strong", {}, capital(name)), element("span", { class: "rhythm" }, ...rhythm), element("span", { class: "quiet" }, MEANINGS[name] ?? "")];
      return Object.assign(element("button", {}, ...parts), { onclick: () => play({ name }) });
    }),
  );
}

function drawSwitch() {
  setText("sound", !wanted ? "Sound off" : audio.state === "running" ? "Sound on" : "Click for sound");
}

byId("sound").onclick = () => {
  wanted = byId("sound").textContent !== "Sound on";
  drawSwitch();
};
// A browser keeps a page silent until it has been used.
for (const type of ["click", "keyup"]) addEventListener(type, () => audio.resume());
