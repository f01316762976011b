// The list of strokes.

import { dot, h } from "./dom.js";
import { strokeAt } from "./rally.js";

const HEADINGS = ["", "Player", "Stroke", "Speed", "Spin", "Taken", "Over the net", "Landed"];
const UNKNOWN = "\u2013";

function contactOf({ taken, since_bounce, height, behind }) {
  const after = since_bounce === UNKNOWN ? "" : ` ${since_bounce} after the bounce`;
  const place = [height, behind].filter((text) => text !== UNKNOWN).join(", ");
  const kind = `tt-taken${after || place ? "" : " tt-unknown"}`;
  return h("span", { class: kind }, taken, h("small", {}, after), h("small", {}, place));
}

export class StrokeList {
  constructor(playback, scene) {
    Object.assign(this, { playback, scene });
    this.element = h("div", { class: "tt-strokes" });
  }

  load(rally) {
    this.rally = rally;
    this.current = null;
    this.rows = rally.strokes.map((stroke, index) =>
      h(
        "button",
        {
          class: "tt-stroke",
          onclick: () => this.playback.seek(stroke.frame),
          onmouseenter: () => this.scene.pointAt(index),
          onmouseleave: () => this.scene.pointAt(null),
        },
        h("span", { class: "tt-count" }, stroke.number),
        h("span", { class: "tt-who" }, dot(stroke.side_colour), stroke.player),
        h("span", { class: "tt-kind" }, stroke.kind),
        h("span", { class: "tt-speed" }, stroke.speed),
        h(
          "span",
          { class: "tt-spin" },
          dot(stroke.colour),
          stroke.label,
          " ",
          h("small", {}, stroke.spin_detail),
        ),
        contactOf(stroke),
        h("span", { class: "tt-net" }, stroke.clearance),
        h("span", { class: "tt-landed" }, stroke.landed),
      ),
    );
    const headings = h(
      "div",
      { class: "tt-stroke tt-headings" },
      HEADINGS.map((text) => h("span", {}, text)),
    );
    const compare = ({ hit }) => {
      const href = `${rally.compare_url}&t=${(rally.start_s + hit).toFixed(3)}`;
      return rally.compare_url && h("a", { href, "data-page": "" }, "Compare");
    };
    const line = (...parts) => h("div", { class: "tt-stroke-line" }, parts);
    const lines = this.rows.map((row, n) => line(row, compare(rally.strokes[n])));
    this.element.classList.toggle("tt-comparing", Boolean(rally.compare_url));
    this.element.replaceChildren(...(lines.length ? [line(headings), ...lines] : []));
  }

  show(frame) {
    const index = strokeAt(this.rally, frame);
    if (index === this.current) return;
    this.current = index;
    this.rows.forEach((row, n) => row.setAttribute("aria-current", n === index));
  }
}
