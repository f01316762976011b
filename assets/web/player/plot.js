// A Plotly scene of a court and some meshes. They are opaque, since transparency doubles the cost
// of a frame. Plotly's public calls are too slow for playback and end a drag. So private ones are
// used here and in shader.js, each with a fallback, and Plotly's version is bounded.

import { addCourt } from "./court.js";
import { h } from "./dom.js";
import { floorReach, paintFloor } from "./floor.js";
import { usePlainShader } from "./shader.js";
import { Solid } from "./solids.js";
import { distance, times, UP } from "./vectors.js";

const CONFIG = {
  displayModeBar: false,
  showSendToCloud: false,
  // Plotly would draw twice the screen's size, which a machine with no graphics chip cannot play.
  plotGlPixelRatio: Math.min(window.devicePixelRatio, 2),
};
const PLOTLY_FIELD_OF_VIEW_RAD = Math.PI / 4;
// Plotly's default limits take a mesh of small triangles for one with no area, and leave it unlit.
const NORMALS = { vertexnormalsepsilon: 0, facenormalsepsilon: 0, fresnel: 0 };
const LIT = { ambient: 0.5, diffuse: 0.6, specular: 0, ...NORMALS };
const UNLIT = { ambient: 1, diffuse: 0, specular: 0, ...NORMALS };
// Less than this share of the way to the centre is a click, not a turn.
const LEAST_TURN = 0.002;

const xyz = ([x, y, z]) => ({ x, y, z });
const list = ({ x, y, z }) => [x, y, z];
const isSame = (a, b) => a?.length === b.length && a.every((value, n) => value === b[n]);

function geometry(build) {
  const solid = new Solid();
  build(solid);
  // Plotly drops an empty mesh for good, so one with nothing to show is a triangle with no area.
  if (!solid.i.length) solid.polygon(Array(3).fill([0, 0, 0]), [0, 0, 0]);
  return solid;
}

/** Fires "turn" when the user has moved the camera, which `free` then holds. */
export class Plot extends EventTarget {
  plotly = null;
  free = null;
  /** The viewpoint on the screen. */
  viewpoint = null;
  #isHeld = false;
  #floor = h("canvas", { class: "tt-fill" });
  #size = null;
  #built = new Map();

  constructor(graph, court, signal) {
    super();
    Object.assign(this, { graph, court });
    // The axes make a cube around the origin, and Plotly's camera counts in its sides.
    this.side_m = 2 * Math.max(...floorReach(court));
    const early = { capture: true, passive: true };
    graph.addEventListener("pointerdown", () => (this.#isHeld = true), early);
    graph.addEventListener("wheel", () => this.viewpoint && this.#letGo(this.viewpoint), early);
    // Plotly reports a turn by the mouse, but not one by a finger.
    graph.addEventListener("touchmove", () => this.#readCamera(), { passive: true });
    for (const name of ["pointerup", "pointercancel"]) {
      window.addEventListener(name, () => (this.#isHeld = false), { signal });
    }
  }

  get pane() {
    return { width: this.graph.clientWidth || 1, height: this.graph.clientHeight || 1 };
  }

  /** The field of view that a viewpoint will get if it asks for this one. */
  lens(fov_rad) {
    return this.#size && !this.#scene?.glplot?.fovy ? PLOTLY_FIELD_OF_VIEW_RAD : fov_rad;
  }

  get #scene() {
    return this.graph._fullLayout?.scene?._scene;
  }

  /** While the user holds the scene, the camera is theirs. `standing` casts shadows. */
  show(meshes, viewpoint, standing = []) {
    if (!this.plotly || !this.graph.clientWidth) return;
    const court = { uid: "court", key: [], build: (solid) => addCourt(solid, this.court) };
    const changed = [court, ...meshes].filter(
      ({ uid, key }) => !isSame(this.#built.get(uid)?.key, key),
    );
    for (const { uid, key, build, isLit } of changed)
      this.#built.set(uid, { key, isLit, solid: geometry(build) });
    const isMoved = viewpoint !== this.viewpoint && !this.#isHeld;
    if (isMoved || !this.viewpoint) this.viewpoint = viewpoint;
    const isResized = !isSame(this.#size, Object.values(this.pane));
    if (isResized || !(this.#moveInPlace(changed, isMoved) || this.#isHeld)) this.#draw();
    paintFloor(this.#floor, this, standing);
  }

  /** Plotly's own restyle takes tens of milliseconds and ends a drag; its GL traces do neither. */
  #moveInPlace(changed, isMoved) {
    const { graph } = this;
    const { traces, camera, glplot } = this.#scene ?? {};
    const calls = [...[...this.#built.keys()].map((uid) => traces?.[uid]?.update), camera?.lookAt];
    if (!calls.every((call) => typeof call === "function")) return false;
    for (const { uid } of changed) {
      const index = graph.data.findIndex((trace) => trace.uid === uid);
      for (const trace of [graph.data[index], graph._fullData[index]])
        Object.assign(trace, this.#built.get(uid).solid);
      traces[uid].update(graph._fullData[index]);
    }
    if (isMoved) {
      camera.lookAt(...this.#inSides(), UP);
      if (glplot?.fovy) glplot.fovy = this.viewpoint.fov_rad;
    }
    return true;
  }

  #inSides() {
    return [this.viewpoint.eye, this.viewpoint.centre].map((at) => times(at, 1 / this.side_m));
  }

  #draw() {
    const traces = [...this.#built].map(([uid, { solid, isLit }]) => ({
      type: "mesh3d",
      uid,
      hoverinfo: "skip",
      lighting: isLit ? LIT : UNLIT,
      lightposition: { x: -4e4, y: 1e5, z: 0 },
      ...solid,
    }));
    const isFirst = !this.#size;
    this.#size = Object.values(this.pane);
    this.plotly.react(this.graph, traces, this.#layout(), CONFIG);
    if (isFirst) {
      this.graph.before(this.#floor);
      for (const name of ["plotly_relayouting", "plotly_relayout"])
        this.graph.on(name, (change) => this.#onTurn(change["scene.camera"]));
    }
    this.#tune(this.#scene);
  }

  #tune(scene) {
    const { glplot } = scene ?? {};
    if (!glplot?.fovy) return;
    glplot.fovy = this.viewpoint.fov_rad;
    // Plotly draws every frame twice, once to know what is under the pointer. Nothing asks it.
    for (const object of [...(glplot.objects ?? [])]) {
      usePlainShader(object);
      object.pickSlots = 0;
      glplot.remove(object);
      glplot.add(object);
    }
    // It reports neither the glide after a drag nor how far the wheel has zoomed.
    glplot.onrender = () => this.free && this.#readCamera();
  }

  #readCamera() {
    this.#onTurn(this.#scene?.getCamera?.());
  }

  #layout() {
    const range = [-this.side_m / 2, this.side_m / 2];
    const axis = () => ({ visible: false, showspikes: false, range });
    const [eye, center] = this.#inSides().map(xyz);
    return {
      ...this.pane,
      margin: { l: 0, r: 0, t: 0, b: 0 },
      paper_bgcolor: "rgba(0,0,0,0)",
      showlegend: false,
      scene: {
        xaxis: axis(),
        yaxis: axis(),
        zaxis: axis(),
        aspectmode: "cube",
        dragmode: "turntable",
        hovermode: false,
        camera: { eye, center, up: xyz(UP) },
      },
    };
  }

  #onTurn(camera) {
    if (!camera) return;
    const [eye, centre] = [camera.eye, camera.center].map((at) => times(list(at), this.side_m));
    const moved = distance(eye, this.viewpoint.eye) + distance(centre, this.viewpoint.centre);
    if (moved > LEAST_TURN * distance(eye, centre)) this.#letGo({ ...this.viewpoint, eye, centre });
  }

  #letGo(viewpoint) {
    this.free = this.viewpoint = viewpoint;
    this.dispatchEvent(new Event("turn"));
  }

  destroy() {
    if (this.#size) this.plotly.purge(this.graph);
    this.plotly = this.#size = null;
  }
}
