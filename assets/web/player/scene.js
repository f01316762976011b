// A rally in 3D: the meshes of a frame, seen from a preset or from where the user has turned to.

import { isAround, standingPlace } from "./bodies.js";
import { drawLabels, strokeNear } from "./labels.js";
import { Plot } from "./plot.js";
import { CAMERAS, presetViewpoints } from "./presets.js";
import { jointsAt, strokeAt } from "./rally.js";
import { otherStrokes, rallyMeshes } from "./traces.js";
import { dotSize, formatViewpoint, parseViewpoint } from "./viewpoints.js";

export class Scene {
  /** The shares of the pane's width and height that are hidden at its top left. */
  covered = [0, 0];
  #preset = CAMERAS[0];
  #planned = {};
  #moment = null;

  /** `labels` is a canvas over `graph`. */
  constructor(graph, labels, court, signal) {
    Object.assign(this, { labels, court });
    this.plot = new Plot(graph, court, signal);
    this.plot.addEventListener("turn", () => this.#change({}));
    const onPointer = (event) => this.pointAt(this.#strokeUnder(event));
    graph.addEventListener("pointerdown", onPointer, { capture: true });
    graph.addEventListener("pointermove", (event) => event.buttons || onPointer(event));
    graph.addEventListener("mouseleave", () => this.pointAt(null));
  }

  /** A preset's name, or a free viewpoint as a link spells it. */
  get camera() {
    return this.plot.free ? formatViewpoint(this.plot.free) : this.#preset;
  }

  look(camera) {
    this.plot.free = parseViewpoint(camera);
    this.#preset = CAMERAS.includes(camera) ? camera : CAMERAS[0];
  }

  show(rally, layers, frame) {
    const pointedAt = rally === this.#moment?.rally ? this.#moment.pointedAt : null;
    this.#moment = { rally, layers, frame, pointedAt, court: this.court };
    this.#change({});
  }

  /** Brings out the stroke with that index, and labels it. */
  pointAt(pointedAt) {
    if (pointedAt !== this.#moment?.pointedAt) this.#change({ pointedAt });
  }

  #change(changes) {
    const { plot } = this;
    if (!this.#moment || !plot.plotly || !plot.graph.clientWidth) return;
    const moment = Object.assign(this.#moment, changes);
    const { rally, layers, frame } = moment;
    const viewpoint = plot.free ?? this.#presetViewpoints(rally)[frame];
    moment.dot_m = dotSize(viewpoint, plot.pane);
    moment.players = (layers.players ? rally.players : [])
      .map((player) => [jointsAt(player, frame), player])
      .filter(([joints]) => !isAround(viewpoint.eye, joints));
    const standing = moment.players.map(([joints]) => standingPlace(joints)).filter(Boolean);
    plot.show(rallyMeshes(moment), viewpoint, standing);
    if (plot.viewpoint) drawLabels(this.labels, moment, plot);
  }

  #presetViewpoints(rally) {
    const { plot } = this;
    const pane = { ...plot.pane, covered: this.covered };
    const key = [this.#preset, ...Object.values(pane), plot.lens(1)].join();
    if (key !== this.#planned.key || rally !== this.#planned.rally) {
      const lens = (fov_rad) => plot.lens(fov_rad);
      const viewpoints = presetViewpoints(this.#preset, this.court, rally, pane, lens);
      this.#planned = { key, rally, viewpoints };
    }
    return this.#planned.viewpoints;
  }

  #strokeUnder(event) {
    if (!this.plot.viewpoint) return null;
    const { rally, frame } = this.#moment;
    const drawn = new Set([...otherStrokes(this.#moment).keys(), strokeAt(rally, frame)]);
    const paths = rally.strokes.map((stroke, index) => (drawn.has(index) ? stroke.path : []));
    return strokeNear(event, paths, this.plot);
  }
}
