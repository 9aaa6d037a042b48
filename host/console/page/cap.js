// Fitting the cap: each input's pin, how to find its site with a tape, and how good its contact is.
import { byId, capital, changed, element, setText } from "./dom.js";
import { drawHead, qualityOf } from "./head.js";

const tape = byId("tape");

export function drawCap({ status, sites, cap }) {
  drawHead(byId("cap-head"), status, sites, { guides: true });
  setText("cap-reference", cap.reference);
  const rows = cap.inputs.map(({ name, pin, from_cz }) => [name, pin, wayTo(from_cz), qualityOf(status, name)]);
  if (!changed(byId("cap-rows"), rows)) return;
  byId("cap-rows").replaceChildren(
    ...rows.map(([name, pin, way, quality]) =>
      element(
        "tr",
        {},
        element("th", { scope: "row" }, name),
        element("td", {}, pin),
        element("td", {}, way),
        element("td", { class: quality === "good" ? "" : "bad" }, capital(quality)),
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

tape.onsubmit = (event) => event.preventDefault();
