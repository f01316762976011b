// The list of strokes, and the caption of the one in play.

import { h } from "./dom.js";
import { strokeAt } from "./rally.js";

const dot = (colour) => h("i", { class: "tt-dot", style: `background:${colour}` });
const HEADINGS = ["", "Player", "Stroke", "Speed", "Spin", "Over the net", "Landed"];

export class StrokeList {
  constructor(playback) {
    this.playback = playback;
    this.element = h("div", { class: "tt-strokes" });
    this.caption = h("div", { class: "tt-caption" });
  }

  load(rally) {
    this.rally = rally;
    this.current = null;
    this.rows = rally.strokes.map((stroke, index) =>
      h(
        "button",
        { class: "tt-stroke", onclick: () => this.playback.seek(stroke.frame) },
        h("span", { class: "tt-count" }, index + 1),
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
        h("span", { class: "tt-net" }, stroke.clearance),
        h("span", { class: "tt-landed" }, stroke.landed),
      ),
    );
    const headings = h(
      "div",
      { class: "tt-stroke tt-headings" },
      HEADINGS.map((text) => h("span", {}, text)),
    );
    this.element.replaceChildren(headings, ...this.rows);
  }

  show(frame) {
    const index = strokeAt(this.rally, frame);
    if (index === this.current) return;
    this.current = index;
    this.rows.forEach((row, n) => row.setAttribute("aria-current", n === index));
    const stroke = this.rally.strokes[index];
    this.caption.hidden = !stroke;
    if (!stroke) return;
    this.caption.replaceChildren(
      h("b", {}, dot(stroke.side_colour), stroke.player),
      h("span", {}, stroke.speed),
      h("span", {}, dot(stroke.colour), stroke.label),
    );
  }
}
