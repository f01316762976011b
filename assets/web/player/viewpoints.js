// Where the scene is seen from. A viewpoint is {eye, centre, fov_rad}, in metres.

import { clamp } from "./dom.js";
import { cross, distance, dot, step, subtract, times, unit, UP } from "./vectors.js";

// Plotly's 45 degrees make the near player a giant. This is closer to a broadcast's lens.
export const LONG_LENS_RAD = 0.42;
// Shares of the pane that the subject leaves free: left, right, below, and above for the label.
const MARGINS = [0.03, 0.03, 0.035, 0.07];
// Paths and the ball are sized for a pane of this width, and change less than the pane does.
const USUAL_WIDTH_PX = 800;

export function axes({ eye, centre }) {
  const forward = unit(subtract(centre, eye));
  const right = unit(cross(forward, UP));
  return { forward, right, up: cross(right, forward) };
}

export const focalPx = ({ fov_rad }, { height }) => height / 2 / Math.tan(fov_rad / 2);

/** From the world to the pane's pixels; null behind the eye. */
export function sceneProjector(viewpoint, pane) {
  const { forward, right, up } = axes(viewpoint);
  return (point) => {
    const ray = subtract(point, viewpoint.eye);
    const scale = focalPx(viewpoint, pane) / dot(ray, forward);
    return scale > 0
      ? [pane.width / 2 + dot(ray, right) * scale, pane.height / 2 - dot(ray, up) * scale]
      : null;
  };
}

/** The length of about a pixel at the centre, in steps, so that meshes outlast a slow zoom. */
export function dotSize(viewpoint, pane) {
  const pixel_m = distance(viewpoint.eye, viewpoint.centre) / focalPx(viewpoint, pane);
  const dot_m = pixel_m * clamp(pane.width / USUAL_WIDTH_PX, 0.7, 1.25);
  return 2 ** (Math.round(8 * Math.log2(dot_m)) / 8);
}

/** Fits subjects into a pane that looks at them from `direction`. `kept` widens the margins. */
export class Framer {
  constructor(direction, { width, height }, fov_rad, kept = [0, 0, 0, 0]) {
    Object.assign(this, axes({ eye: direction, centre: [0, 0, 0] }), { fov_rad });
    const half = Math.tan(fov_rad / 2);
    const halves = [(half * width) / height, (half * width) / height, half, half];
    this.slopes = MARGINS.map((margin, n) => halves[n] * (1 - 2 * Math.max(margin, kept[n])));
    const outward = [times(this.right, -1), this.right, times(this.up, -1), this.up];
    this.normals = outward.map((way, n) => step(way, this.forward, -this.slopes[n]));
  }

  /** How far out each of the picture's four sides has to be to hold the points. */
  reaches(points) {
    return this.normals.map((normal) => Math.max(...points.map((point) => dot(point, normal))));
  }

  /** The nearest viewpoint whose sides are that far out. */
  viewpoint(reaches) {
    const { slopes, forward, right, up, fov_rad } = this;
    const depth = Math.min(
      ...[0, 2].map((n) => -(reaches[n] + reaches[n + 1]) / (slopes[n] + slopes[n + 1])),
    );
    const offset = (n) => (reaches[n + 1] - reaches[n] + depth * (slopes[n + 1] - slopes[n])) / 2;
    const centre = step(times(right, offset(0)), up, offset(2));
    return { eye: step(centre, forward, depth), centre, fov_rad };
  }
}

/** A free viewpoint in a link: the eye, the centre, and the field of view if it is not the usual. */
export const formatViewpoint = ({ eye, centre, fov_rad }) =>
  [...eye, ...centre, ...(fov_rad === LONG_LENS_RAD ? [] : [fov_rad])]
    .map((value) => Number(value.toFixed(2)))
    .join("_");

export function parseViewpoint(text) {
  const numbers = String(text).split("_").map(Number);
  if (![6, 7].includes(numbers.length) || !numbers.every(Number.isFinite)) return null;
  const [eye, centre] = [numbers.slice(0, 3), numbers.slice(3, 6)];
  const fov_rad = clamp(numbers[6] ?? LONG_LENS_RAD, 0.1, 2);
  return distance(eye, centre) > 0 ? { eye, centre, fov_rad } : null;
}
