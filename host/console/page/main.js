// Chooses the screen, and hands each view from the console program to the parts that draw it.
import { drawCap } from "./cap.js";
import { drawDemo } from "./demo.js";
import { byId, changed, sentence, setText, show } from "./dom.js";
import { drawEvidence } from "./evidence.js";
import { drawForms } from "./forms.js";
import { describeQuality, drawHead, findProblems } from "./head.js";
import { drawLimb } from "./limb.js";
import { listen } from "./link.js";
import { drawModel } from "./model.js";
import { drawSafety } from "./safety.js";
import { drawSession } from "./session.js";
import { addSamples, drawTraces, forgetSamples } from "./traces.js";

const SCREENS = { live: drawLive, cap: drawCap, session: drawSession, model: drawModel };
const tabs = [...document.querySelectorAll("nav button")];

let view = {};
let chosenScreen = "live";
let frame = 0;

function receive(newView) {
  if (view.lost && !newView.lost) show("refusal", false);
  view = newView;
  if (view.status) addSamples(view.status, view.samples_uv);
  else forgetSamples();
  if (view.training && changed(byId("model"), view.training.stage) && view.training.stage === "training") chosenScreen = "model";
  // Not left to the next frame: a hidden tab gets none, and its title shows the state.
  drawSafety(view);
  drawForms(view);
  frame ||= requestAnimationFrame(draw);
}

function draw() {
  frame = 0;
  const { status, session, lost } = view;
  const screen = lost ? "lost" : status && (session ? "session" : chosenScreen);
  for (const section of document.querySelectorAll(".screen")) section.hidden = section.id !== screen;
  document.body.dataset.cueing = session?.stage === "running";
  const currentTab = session ? (session.game ? "practice" : "calibrate") : chosenScreen;
  for (const tab of tabs) {
    tab.ariaCurrent = tab.dataset.screen === currentTab;
    tab.disabled = Boolean(!status || session);
  }
  setText("target", view.target ?? "–");
  setText("latency", Number.isFinite(status?.latency_ms) ? `${Math.round(status.latency_ms)} ms` : "–");
  setText("commands", String(status?.commands ?? "–"));
  setText("warnings", status?.warnings.map(sentence).join("\n"));
  show("warnings", status?.warnings.length);
  drawDemo(view.demo);
  SCREENS[screen]?.(view);
  // When the focused button vanishes, the keyboard goes on from the current tab.
  if (document.activeElement.closest("[hidden]")) tabs.find((tab) => tab.dataset.screen === currentTab).focus();
}

function drawLive({ status, sites }) {
  drawEvidence(status);
  drawLimb(status.actuator);
  drawTraces(byId("traces"), status);
  drawHead(byId("head"), status, sites);
  setText("quality", describeQuality(status));
  byId("quality").classList.toggle("bad", findProblems(status).size > 0);
}

for (const tab of tabs) {
  tab.onclick = () => {
    chosenScreen = tab.dataset.screen;
    draw();
  };
}

listen(receive, (why) => receive({ target: view.target, lost: why }));
