// Fitting the cap: each input's pin, how to find its site with a tape, and how good its contact is.
import { byId, capital, changed, element, setText, show } from "./dom.js";
import { drawHead, qualityOf } from "./head.js";
import { order } from "./link.js";

const GOOD_KOHM = 20;
const tape = byId("tape");

let impedancesKohm = {};

export function drawCap({ status, sites, cap }) {
  drawHead(byId("cap-head"), status, sites, { guides: true });
  setText("cap-reference", cap.reference);
  const rows = cap.inputs.map(({ name, pin, from_cz }) => [name, pin, wayTo(from_cz), qualityOf(status, name), impedancesKohm[name]]);
  show("impedance-field", cap.impedance);
  if (!changed(byId("cap-rows"), rows)) return;
  byId("cap-rows").replaceChildren(
    ...rows.map(([name, pin, way, quality, kohm]) =>
      element(
        "tr",
        {},
        element("th", { scope: "row" }, name),
        element("td", {}, pin),
        element("td", {}, way),
        element("td", { class: quality === "good" ? "" : "bad" }, capital(quality)),
        element("td", { class: kohm === null || kohm > GOOD_KOHM ? "bad" : "" }, describeImpedance(kohm)),
      ),
    ),
  );
}

function wayTo(shares) {
  if (!shares) return "Not a 10-10 site";
  const leg = (share, { valueAsNumber: lengthCm }, ways) => {
    const distance = lengthCm > 0 ? `${Math.abs(share * lengthCm).toFixed(1)} cm` : `${Math.round(Math.abs(100 * share))} %`;
    return share ? [`${distance} ${ways[+(share > 0)]}`] : [];
  };
  const legs = [...leg(shares[0], tape.along, ["back", "forward"]), ...leg(shares[1], tape.across, ["left", "right"])];
  return legs.join(", ") || "Where the two lines cross";
}

function describeImpedance(kohm) {
  if (typeof kohm !== "number") return kohm === null ? "None" : "";
  return `${Math.round(kohm)} kΩ${kohm > GOOD_KOHM ? " !" : ""}`;
}

byId("impedance").onclick = async ({ target }) => {
  if (target.ariaDisabled === "true") return;
  [target.ariaDisabled, impedancesKohm] = [true, {}];
  setText("impedance", "Measuring …");
  impedancesKohm = (await order("impedance"))?.impedance_kohm ?? {};
  target.ariaDisabled = false;
  setText("impedance", "Measure impedance");
};
tape.onsubmit = (event) => event.preventDefault();
