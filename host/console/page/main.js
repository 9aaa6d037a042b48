// Chooses the screen, and hands each view from the console program to the parts that draw it.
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
import { ROW_UV, SPAN_S, addSamples, drawTraces, forgetSamples } from "./traces.js";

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
  // When a session's buttons vanish, the keyboard goes on from the current tab.
  if (document.activeElement.closest(".screen[hidden]")) tabs.find((tab) => tab.dataset.screen === currentTab).focus();
  setText("target", view.target ?? "–");
  setText("latency", Number.isFinite(status?.latency_ms) ? `${Math.round(status.latency_ms)} ms` : "–");
  setText("commands", String(status?.commands ?? "–"));
  setText("warnings", status?.warnings.map(sentence).join("\n"));
  show("warnings", status?.warnings.length);
  drawDemo(view.demo);
  if (screen === "live") drawLive(view);
  if (screen === "session") drawSession(view);
  if (screen === "model") drawModel(view);
}

function drawLive({ status, sites }) {
  drawEvidence(status);
  drawLimb(status.actuator);
  drawTraces(byId("traces"), status);
  drawHead(byId("head"), status, sites);
  setText("trace-scale", `${SPAN_S} s · ${ROW_UV} µV between rows`);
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
