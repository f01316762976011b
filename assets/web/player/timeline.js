// One timeline for the video and the scene, with a band a stroke and marks at hits and bounces.

import { h } from "./dom.js";

export class Timeline {
  constructor(playback) {
    this.marks = h("div", { class: "tt-marks", "aria-hidden": "true" });
    this.slider = h("input", {
      type: "range",
      min: 0,
      step: 1,
      "aria-label": "Time in the rally",
      oninput: () => playback.seek(Number(this.slider.value)),
    });
    this.clock = h("span", { class: "tt-clock" });
    const key = h(
      "span",
      { class: "tt-key", "aria-hidden": "true" },
      h("i"),
      "hit",
      h("i"),
      "bounce",
    );
    const track = h("div", { class: "tt-track" }, this.marks, this.slider);
    this.element = h("div", { class: "tt-timeline" }, track, key, this.clock);
  }

  load(rally) {
    this.rally = rally;
    this.slider.max = rally.frames.length - 1;
    const share = (t) => `${(100 * t) / rally.frames.at(-1)}%`;
    const mark = (kind, t, style) => h("i", { class: kind, style: `left:${share(t)};${style}` });
    this.marks.replaceChildren(
      ...rally.strokes.flatMap((stroke) => [
        mark(
          "tt-band",
          stroke.hit,
          `width:${share(stroke.until - stroke.hit)};background:${stroke.colour}`,
        ),
        mark("tt-hit", stroke.hit, `background:${stroke.side_colour}`),
        ...stroke.bounces.map(([t]) => mark("tt-bounce", t, "")),
      ]),
    );
  }

  show(frame) {
    const { frames } = this.rally;
    this.slider.value = frame;
    this.clock.textContent = `${frames[frame].toFixed(2)} / ${frames.at(-1).toFixed(2)} s`;
    this.slider.setAttribute("aria-valuetext", this.clock.textContent);
  }
}
