// Many strokes in one 3D scene, all played from the same end. A click opens one in its rally.

import { follow } from "./navigation.js";
import { rgb } from "./player/colours.js";
import { courtCorners } from "./player/court.js";
import { h } from "./player/dom.js";
import { addBounce, addPath } from "./player/flights.js";
import { Labeller, strokeNear } from "./player/labels.js";
import { Plot } from "./player/plot.js";
import { pathPoints } from "./player/rally.js";
import { dotSize, Framer, LONG_LENS_RAD } from "./player/viewpoints.js";
import { loadPlotly } from "./plotly.js";

const FROM_BEHIND_THE_HITTER = [0.9, -1, 0.5];
// A few lobs and far hits would make the table small.
const FRAMED = { height: 0.25, length: 0.7 };
const CLICK_PX = 5;

function addStroke(solid, stroke, dots, dot_m, court) {
  const look = { colour: rgb(stroke.colour), radius: dots * dot_m, isUnsure: false };
  addPath(
    solid,
    pathPoints(stroke).map((point) => ({ ...point, ...look })),
    dot_m,
  );
  if (stroke.landing) addBounce(solid, stroke.landing, look.colour, (5 + dots) * dot_m, court);
}

class StrokeScene {
  strokes = [];
  #pointedAt = null;
  #closing = new AbortController();

  constructor(parent, court) {
    const graph = h("div", { class: "tt-fill tt-graph" });
    this.labels = h("canvas", { class: "tt-fill" });
    const hint = h("span", { class: "tt-hint" }, "Drag to turn. Click a stroke to watch it");
    this.root = h("div", { class: "tt-pane tt-scene tt-stroke-scene" }, graph, this.labels, hint);
    parent.append(this.root);
    this.plot = new Plot(graph, court, this.#closing.signal);
    this.plot.addEventListener("turn", () => this.show());
    this.observer = new ResizeObserver(() => this.show());
    this.observer.observe(graph);
    let pressed = null;
    graph.addEventListener("pointerdown", (event) => (pressed = event), { capture: true });
    graph.addEventListener("pointermove", (event) => event.buttons || this.#point(event));
    graph.addEventListener("pointerup", (event) => {
      if (event.button || !(Math.hypot(event.x - pressed?.x, event.y - pressed?.y) < CLICK_PX))
        return;
      // A finger's first tap shows the label, and its second opens the stroke.
      const before = this.#pointedAt;
      this.#point(event);
      if (before && before === this.#pointedAt) follow(before.link);
    });
  }

  #point(event) {
    if (!this.plot.viewpoint) return;
    const paths = this.strokes.map((stroke) => stroke.path);
    const stroke = this.strokes[strokeNear(event, paths, this.plot)] ?? null;
    if (stroke === this.#pointedAt) return;
    this.#pointedAt = stroke;
    this.show();
  }

  #framing() {
    const { court, pane } = this.plot;
    const isNear = ([, y, z]) =>
      Math.abs(y) < FRAMED.length * court.length_m && z > 0 && z < FRAMED.height * court.length_m;
    const places = this.strokes.flatMap((stroke) => pathPoints(stroke).map(({ at }) => at));
    const framer = new Framer(FROM_BEHIND_THE_HITTER, pane, this.plot.lens(LONG_LENS_RAD));
    return framer.viewpoint(framer.reaches([...courtCorners(court), ...places.filter(isNear)]));
  }

  show() {
    const { plot, strokes } = this;
    const pointed = strokes.includes(this.#pointedAt) ? [this.#pointedAt] : [];
    const framing = this.#framing();
    const dot_m = dotSize(framing, plot.pane);
    const mesh = (uid, some, dots) => ({
      uid,
      key: [dot_m, ...some],
      build: (solid) => some.forEach((stroke) => addStroke(solid, stroke, dots, dot_m, plot.court)),
    });
    plot.show([mesh("strokes", strokes, 0.8), mesh("pointed", pointed, 2.5)], plot.free ?? framing);
    if (!plot.viewpoint) return;
    const labeller = new Labeller(this.labels, plot);
    for (const { path, text, colour } of pointed)
      labeller.flag(path[path.length >> 1].slice(1, 4), text, colour);
  }

  destroy() {
    this.#closing.abort();
    this.observer.disconnect();
    this.plot.destroy();
    this.root.remove();
  }
}

export function mount(parent, { court, plotly_url }) {
  const scene = new StrokeScene(parent, court);
  loadPlotly(plotly_url).then((plotly) => {
    if (!scene.root.isConnected) return;
    scene.plot.plotly = plotly;
    scene.show();
  });
  function update({ strokes }) {
    scene.strokes = strokes;
    scene.show();
  }
  return { update, destroy: () => scene.destroy() };
}
