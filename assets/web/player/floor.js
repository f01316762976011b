// The lit floor with its soft shadows. It has no sharp edge, so it is worked out for a coarse grid
// of pixels and stretched behind the scene: as a mesh it would cost more than all the rest.

import { mix } from "./colours.js";
import { clamp } from "./dom.js";
import { axes, focalPx } from "./viewpoints.js";

const CELLS_ACROSS = 120;
const TABLE_SHADOW = { depth: 0.55, blur_m: 0.5 };
const BODY_SHADOW = { depth: 0.55, reach_m: 0.55 };

function smoothStep(share) {
  const within = clamp(share, 0, 1);
  return within * within * (3 - 2 * within);
}

/** Half the lit floor's width and length. */
export const floorReach = (court) => [
  court.width_m / 2 + Math.max(1.5 * court.run_side_m, court.width_m),
  court.length_m / 2 + Math.max(1.1 * court.run_back_m, 0.7 * court.length_m),
];

/** A function from a place to its light, from 0 to 1. `standing` lists the players' places. */
export function floorLight(court, standing = []) {
  const [width, length] = floorReach(court);
  const { depth, blur_m } = TABLE_SHADOW;
  const [inX, inY] = [court.width_m, court.length_m].map((side) => (side - blur_m) / 2);
  const norm = (a, b) => Math.sqrt(a * a + b * b);
  return (x, y) => {
    let light = 1 - smoothStep((norm(x / width, y / length) - 0.2) / 0.8);
    const beyond_m = norm(Math.max(Math.abs(x) - inX, 0), Math.max(Math.abs(y) - inY, 0));
    if (court.height_m) light *= 1 - depth * smoothStep(1 - beyond_m / blur_m);
    for (const place of standing) {
      const away = norm(x - place[0], y - place[1]) / BODY_SHADOW.reach_m;
      if (away < 1) light *= 1 - BODY_SHADOW.depth * smoothStep(1 - away);
    }
    return light;
  };
}

export const floorColour = (court, [x, y]) =>
  mix(court.colours.stage, court.colours.floor, floorLight(court)(x, y));

export function paintFloor(canvas, { court, viewpoint, pane }, standing) {
  const [width, height] = [CELLS_ACROSS, Math.ceil((CELLS_ACROSS * pane.height) / pane.width)];
  if (canvas.height !== height || canvas.width !== width) Object.assign(canvas, { width, height });
  const [image, lightAt] = [new ImageData(width, height), floorLight(court, standing)];
  const [{ forward, right, up }, { eye }] = [axes(viewpoint), viewpoint];
  const [{ stage, floor }, focal] = [court.colours, focalPx(viewpoint, pane)];
  for (let row = 0, at = 0; row < height; row++) {
    const above = ((0.5 - (row + 0.5) / height) * pane.height) / focal;
    // The camera is level, so a row of pixels meets the floor along one line.
    const reach = -(eye[2] + court.height_m) / (forward[2] + above * up[2]);
    const [x, y] = [0, 1].map((n) => eye[n] + reach * (forward[n] + above * up[n]));
    for (let column = 0; column < width; column++, at += 4) {
      const aside = (reach * ((column + 0.5) / width - 0.5) * pane.width) / focal;
      const light = reach > 0 ? lightAt(x + aside * right[0], y + aside * right[1]) : 0;
      for (let n = 0; n < 3; n++)
        image.data[at + n] = 255 * (stage[n] + light * (floor[n] - stage[n]));
      image.data[at + 3] = 255;
    }
  }
  canvas.getContext("2d", { alpha: false }).putImageData(image, 0, 0);
}
