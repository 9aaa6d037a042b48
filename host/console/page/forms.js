// The forms that set up a calibration and a practice game.
import { byId, capital, changed, element, minutes, setText, show } from "./dom.js";
import { order } from "./link.js";

const NUMBERS = ["runs", "trials", "task_s", "rest_s", "idle_s", "clenches"];
const CLENCH_S = 9; // with its share of the pauses
const calibration = byId("calibration-form");
const practice = byId("practice-form");

let presets = {};

export function drawForms({ status, presets: offered }) {
  if (offered && changed(byId("presets"), offered)) listPresets(offered);
  const classes = status?.model?.classes ?? [];
  const tasks = classes.includes("rest") ? classes.filter((name) => name !== "rest") : [];
  if (status && changed(practice, tasks)) {
    practice.task.replaceChildren(...tasks.map((name) => element("option", { value: name }, capital(name))));
    show("practice-fields", tasks.length);
    show("practice-needs", !tasks.length);
  }
}

function listPresets(offered) {
  presets = offered;
  byId("presets").replaceChildren(
    ...Object.entries(presets).map(([name, { title, about }]) =>
      element(
        "label",
        {},
        element("input", { type: "radio", name: "preset", value: name }),
        element("strong", {}, title),
        element("span", {}, about),
      ),
    ),
  );
  calibration.preset[0].checked = true;
  takePreset();
  drawDuration();
}

const chosen = () => presets[calibration.preset.value];
const numbers = (form, names) => Object.fromEntries(names.map((name) => [name, form[name].valueAsNumber]));
const ownClasses = () => ({ custom: calibration.classes.value.split(","), "one-task": [calibration.task.value] })[calibration.preset.value];

function takePreset() {
  for (const name of NUMBERS) calibration[name].value = chosen()[name] ?? calibration[name].value;
  show("own-classes", calibration.preset.value === "custom");
  show("one-task", calibration.preset.value === "one-task");
}

function drawDuration() {
  const { runs, trials, task_s, rest_s, idle_s, clenches } = numbers(calibration, NUMBERS);
  const seconds = runs * (trials * (ownClasses() ?? chosen().classes).length * (task_s + rest_s) + idle_s) + CLENCH_S * clenches;
  setText("duration", seconds > 0 ? `About ${minutes(seconds)}, and a break after each run.` : "");
}

calibration.oninput = (event) => {
  if (event.target.name === "preset") takePreset();
  drawDuration();
};

calibration.onsubmit = (event) => {
  event.preventDefault();
  order("calibrate", {
    preset: calibration.preset.value,
    classes: ownClasses(),
    executed: calibration.movement.value === "executed",
    feedback: Boolean(calibration.feedback.value),
    ...numbers(calibration, NUMBERS),
  });
};

practice.onsubmit = (event) => {
  event.preventDefault();
  order("practise", { task: practice.task.value, ...numbers(practice, ["trials", "flight_s"]) });
};
