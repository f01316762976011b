// The list of strokes.

import { dot, h } from "./dom.js";
import { strokeAt } from "./rally.js";

const HEADINGS = ["", "Player", "Stroke", "Speed", "Spin", "Over the net", "Landed"];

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
        h("span", { class: "tt-net" }, stroke.clearance),
        h("span", { class: "tt-landed" }, stroke.landed),
      ),
    );
    const headings = h(
      "div",
      { class: "tt-stroke tt-headings" },
      HEADINGS.map((text) => h("span", {}, text)),
    );
    this.element.replaceChildren(...(this.rows.length ? [headings, ...this.rows] : []));
  }

  show(frame) {
    const index = strokeAt(this.rally, frame);
    if (index === this.current) return;
    this.current = index;
    this.rows.forEach((row, n) => row.setAttribute("aria-current", n === index));
  }
}
