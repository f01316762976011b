// The match on two bars: all of it, and the seconds round the present, which a finger can drag.

import { h } from "../player/dom.js";
import { clock, isDoubt, titleOf } from "./items.js";

const PX_PER_S = 14;
// A finger that moves less than this has tapped.
const TAP_PX = 5;

export class Timeline {
  /** `hover` gets the time while it is being dragged, and `seek` the time that was chosen. */
  constructor(hover, seek) {
    this.range = h("input", { type: "range", step: "any", "aria-label": "Time in the video" });
    this.range.oninput = () => hover(this.range.valueAsNumber);
    this.range.onchange = () => seek(this.range.valueAsNumber);
    this.all = h("div", { class: "tt-bar" });
    this.near = h("div", { class: "tt-bar" });
    this.marked = h("i", { class: "tt-mark tt-new" });
    const strip = h("div", { class: "tt-strip" }, this.near);
    this.element = h("div", {}, strip, h("div", { class: "tt-overview" }, this.all, this.range));

    let drag = null;
    const draggedTo = ({ clientX }) => drag.t_s - (clientX - drag.x) / PX_PER_S;
    strip.onpointerdown = ({ pointerId, clientX }) => {
      strip.setPointerCapture(pointerId);
      drag = { x: clientX, t_s: this.t_s, hasMoved: false };
    };
    strip.onpointermove = (event) => {
      if (!drag) return;
      drag.hasMoved ||= Math.abs(event.clientX - drag.x) > TAP_PX;
      if (drag.hasMoved) hover(draggedTo(event));
    };
    strip.onpointerup = (event) => {
      if (!drag) return;
      const { left, width } = strip.getBoundingClientRect();
      const tapped_s = drag.t_s + (event.clientX - left - width / 2) / PX_PER_S;
      seek(drag.hasMoved ? draggedTo(event) : tapped_s);
      drag = null;
    };
    strip.onpointercancel = () => {
      if (drag?.hasMoved) seek(this.t_s);
      drag = null;
    };
  }

  setMatch({ start_s, end_s, colours }, items) {
    Object.assign(this, { start_s, length_s: end_s - start_s });
    Object.assign(this.range, { min: start_s, max: end_s });
    this.near.style.width = `${PX_PER_S * this.length_s}px`;
    const mark = (item, label) => {
      const kinds = [item.kind, item.left_out && "left-out", isDoubt(item) && "doubt"];
      const classes = ["mark", ...kinds.filter(Boolean)].map((kind) => `tt-${kind}`).join(" ");
      const element = h("i", { class: classes, title: titleOf(item) }, label);
      if (item.winner) element.style.setProperty("--side", colours[item.winner]);
      return this.place(element, item);
    };
    // A ball that was only bounced or passed back would crowd the whole match's bar.
    const notable = items.filter((item) => item.kind !== "lost" || item.is_exchange);
    this.all.replaceChildren(...notable.map((item) => mark(item)));
    this.near.replaceChildren(...items.map((item) => mark(item, labelOf(item))), this.marked);
  }

  place(element, { start_s, end_s }) {
    element.style.left = `${(100 * (start_s - this.start_s)) / this.length_s}%`;
    element.style.width = `${(100 * (end_s - start_s)) / this.length_s}%`;
    return element;
  }

  /** `marked` is the point that the user is adding, if any. */
  show(t_s, marked) {
    this.range.value = this.t_s = t_s;
    this.range.setAttribute("aria-valuetext", clock(t_s));
    this.near.style.transform = `translateX(${-PX_PER_S * (t_s - this.start_s)}px)`;
    this.marked.hidden = !marked;
    if (marked) this.place(this.marked, marked);
  }
}

function labelOf(item) {
  if (item.kind === "missing") return "Missing?";
  if (item.kind === "lost") return "";
  return `${item.is_let ? "Let" : (item.number ?? "")}${isDoubt(item) ? " ?" : ""}`;
}
