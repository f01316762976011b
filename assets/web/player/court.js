// What stands still: the table with its net, and lines on the floor.

import { mix, rgb, WHITE } from "./colours.js";
import { floorColour, floorLight, floorReach } from "./floor.js";
import { cross, dot, subtract, times, unit } from "./vectors.js";

const LIGHT = unit([0.35, -0.2, 1]);
// Flat marks lie this share of the court's length above each other, so that they never flicker.
const LAYER = 0.0001;
const GRID = { brightness: 0.05, width_m: 0.008, leastLight: 0.1 };

export const courtCorners = ({ width_m, length_m }) =>
  [-1, 1].flatMap((x) => [-1, 1].map((y) => [(x * width_m) / 2, (y * length_m) / 2, 0]));

export const isOver = ([x, y], court) =>
  Math.abs(x) <= court.width_m / 2 && Math.abs(y) <= court.length_m / 2;

/** The heights of a flat mark on the table and on the floor. Painted lines are above layer 4. */
export const onTable = (court, layer) => layer * LAYER * court.length_m;
export const onFloor = (court, layer) => onTable(court, layer) - court.height_m;

/** Lines a metre apart round a table, to judge distances by. */
function addGrid(solid, court) {
  const [reach, lightAt] = [floorReach(court).map(Math.floor), floorLight(court)];
  const colour = (at) => mix(floorColour(court, at), WHITE, GRID.brightness * lightAt(...at));
  for (const axis of [0, 1]) {
    const point = (a, b) => [...(axis ? [b, a] : [a, b]), onFloor(court, 0)];
    for (let a = -reach[axis]; a <= reach[axis]; a++) {
      const edge = (b) => [-0.5, 0.5].map((way) => point(a + way * GRID.width_m, b));
      for (let b = -reach[1 - axis]; b < reach[1 - axis]; b++) {
        if (lightAt(...point(a, b + 0.5)) < GRID.leastLight) continue;
        solid.polygon([...edge(b), ...edge(b + 1).reverse()], colour);
      }
    }
  }
}

/** A level face keeps its colour exactly, so that a shadow on it can fade to that: anything
 * see-through would double the cost of a frame. Undersides are left out. */
function addPart(solid, { colour, vertices, faces }) {
  for (const face of faces) {
    const [a, b, c] = face.map((n) => vertices[n]);
    const normal = unit(cross(subtract(b, a), subtract(c, a)));
    if (normal[2] < -0.99) continue;
    const light = normal[2] > 0.99 ? 1 : 0.7 + 0.4 * dot(normal, LIGHT);
    solid.polygon([a, b, c], times(rgb(colour), light));
  }
}

export function addCourt(solid, court) {
  if (court.height_m) addGrid(solid, court);
  for (const part of court.parts) addPart(solid, part);
}
