// The Plotly scene: drawn once a rally, then moved for each frame.

import { movingTraces, stillTraces } from "./traces.js";
import { formatViewpoint, parseViewpoint, presetViewpoint } from "./viewpoints.js";
import { times } from "./vectors.js";

const CONFIG = {
  displayModeBar: false,
  showSendToCloud: false,
  // Plotly would draw twice the screen's size, which a machine with no graphics chip cannot play.
  plotGlPixelRatio: Math.min(window.devicePixelRatio, 2),
};
const STAGE_COLOUR = "#0b0e14";

// Plotly's 45 degrees make the near player a giant. This is closer to a broadcast's lens.
const FIELD_OF_VIEW_RAD = 0.42;
const PLOTLY_FIELD_OF_VIEW_RAD = Math.PI / 4;

const xyz = ([x, y, z]) => ({ x, y, z });
const list = ({ x, y, z }) => [x, y, z];

const isSame = (a, b) =>
  ["x", "y", "z"].every(
    (axis) => a[axis].length === b[axis].length && a[axis].every((v, n) => v === b[axis][n]),
  );

/** Plotly's own restyle takes tens of milliseconds and ends a drag; its GL trace does neither. */
function moveInPlace(graph, traces) {
  const drawn = graph._fullLayout?.scene?._scene?.traces;
  if (!traces.every(({ uid }) => typeof drawn?.[uid]?.update === "function")) return false;
  for (const { uid, x, y, z, i, j, k, line, marker, color } of traces) {
    const index = graph.data.findIndex((trace) => trace.uid === uid);
    if (isSame(graph.data[index], { x, y, z })) continue;
    for (const trace of [graph.data[index], graph._fullData[index]]) {
      Object.assign(trace, { x, y, z }, i && { i, j, k, color });
      if (line) trace.line.color = line.color;
      if (marker) trace.marker.color = marker.color;
    }
    graph._fullData[index]._length = x.length;
    drawn[uid].update(graph._fullData[index]);
  }
  return true;
}

export class Scene extends EventTarget {
  /** A preset's name, or a free viewpoint as a link spells it. */
  camera = "broadcast";
  plotly = null;
  #isDragging = false;
  #isDrawn = false;
  #fieldOfView = FIELD_OF_VIEW_RAD;

  constructor(graph, court, signal) {
    super();
    Object.assign(this, { graph, court });
    // The axes make a cube around the origin, and Plotly's camera counts in its sides.
    this.side_m = court.length_m + 2.2 * court.run_back_m;
    graph.addEventListener("pointerdown", () => (this.#isDragging = true), { capture: true });
    // Plotly reports a turn by the mouse, but not one by a finger.
    for (const name of ["touchmove", "touchend"])
      graph.addEventListener(name, () => this.readCamera(), { passive: true });
    for (const name of ["pointerup", "pointercancel"]) {
      window.addEventListener(name, () => (this.#isDragging = false), { signal });
    }
  }

  get lens() {
    const { clientWidth, clientHeight } = this.graph;
    return {
      focal: 1 / Math.tan(this.#fieldOfView / 2),
      width: clientWidth || 1,
      height: clientHeight || 1,
    };
  }

  get viewpoint() {
    const preset = (name) => presetViewpoint(name, this.court, this.rally, this.lens);
    return this.free ?? preset(this.camera) ?? preset("broadcast");
  }

  #layout() {
    const axis = () => ({
      visible: false,
      showspikes: false,
      range: [-this.side_m / 2, this.side_m / 2],
    });
    const [eye, center] = Object.values(this.viewpoint).map((at) =>
      xyz(times(at, 1 / this.side_m)),
    );
    return {
      width: this.graph.clientWidth,
      height: this.graph.clientHeight,
      margin: { l: 0, r: 0, t: 0, b: 0 },
      paper_bgcolor: STAGE_COLOUR,
      showlegend: false,
      scene: {
        xaxis: axis(),
        yaxis: axis(),
        zaxis: axis(),
        aspectmode: "cube",
        dragmode: "turntable",
        hovermode: false,
        camera: { eye, center, up: { x: 0, y: 0, z: 1 } },
      },
    };
  }

  #onTurn = (change) => {
    const camera = change["scene.camera"];
    if (!camera) return;
    const [eye, centre] = [camera.eye, camera.center].map((at) => times(list(at), this.side_m));
    // A click that turns nothing leaves the preset chosen.
    if (formatViewpoint({ eye, centre }) === formatViewpoint(this.viewpoint)) return;
    this.free = { eye, centre };
    this.camera = formatViewpoint(this.free);
    this.dispatchEvent(new Event("turn"));
  };

  /** Takes the camera as it is drawn, which can glide on after Plotly has reported a turn. */
  readCamera() {
    this.#onTurn({ "scene.camera": this.graph._fullLayout?.scene?._scene?.getCamera?.() });
  }

  look(camera) {
    this.camera = camera;
    this.free = parseViewpoint(camera);
  }

  draw(rally, layers, frame) {
    Object.assign(this, { rally, layers });
    if (!this.plotly || !this.graph.clientWidth) return;
    const { graph, court } = this;
    const traces = [
      ...stillTraces(rally, court, layers),
      ...movingTraces(rally, court, layers, frame),
    ];
    this.plotly.react(graph, traces, this.#layout(), CONFIG);
    const plot = graph._fullLayout?.scene?._scene?.glplot;
    if (plot?.fovy) plot.fovy = FIELD_OF_VIEW_RAD;
    else this.#fieldOfView = PLOTLY_FIELD_OF_VIEW_RAD;
    if (this.#isDrawn) return;
    this.#isDrawn = true;
    graph.on("plotly_relayouting", this.#onTurn);
    graph.on("plotly_relayout", this.#onTurn);
  }

  show(frame) {
    if (!this.#isDrawn) return;
    const traces = movingTraces(this.rally, this.court, this.layers, frame);
    if (!moveInPlace(this.graph, traces) && !this.#isDragging)
      this.draw(this.rally, this.layers, frame);
  }

  destroy() {
    if (this.#isDrawn) this.plotly.purge(this.graph);
    this.#isDrawn = false;
  }
}
