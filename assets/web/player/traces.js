// A moment of a rally as meshes. Each is {uid, key, build, isLit}, and is built anew only when
// its key changes. The list is always the same, so that the meshes can be moved in place.

import { addBody, addRing } from "./bodies.js";
import { mix, rgb, WHITE } from "./colours.js";
import { onTable } from "./court.js";
import {
  addAxis,
  addBall,
  addBallShadow,
  addBounce,
  addPath,
  addPathShadow,
  ballRadius,
} from "./flights.js";
import { flownPath, pathPoints, spinAt, strokeAt } from "./rally.js";

// [radius in dots, share of its colour] of the strokes before the one in play, the latest first.
const FADING = [
  [1.5, 0.8],
  [1.1, 0.5],
  [0.8, 0.3],
];
const OF_WHOLE_RALLY = [0.9, 0.65];
const POINTED_AT = [2.2, 1];
const TRAIL_DOTS = [1.5, 3];
const BOUNCE_DOTS = 7;
const ZONE_GAP = 0.003;

/** The strokes that are drawn whole, as a map from the index to their look. */
export function otherStrokes({ rally, layers, frame, pointedAt }) {
  const current = strokeAt(rally, frame);
  const lookOf = (index) => {
    const fading = FADING[current - 1 - index];
    if (index === pointedAt) return POINTED_AT;
    return layers.whole && fading !== FADING[0] ? OF_WHOLE_RALLY : fading;
  };
  const looks = rally.strokes.map((_, index) => [index, index !== current && lookOf(index)]);
  return new Map(looks.filter(([, look]) => look));
}

function addOthers(solid, moment) {
  const { rally, court, dot_m } = moment;
  for (const [index, [dots, strength]] of otherStrokes(moment)) {
    const stroke = rally.strokes[index];
    const colour = mix(court.colours.surface, rgb(stroke.colour), strength);
    const points = pathPoints(stroke).map((point) => ({ ...point, colour, radius: dots * dot_m }));
    addPath(solid, points, dot_m);
    for (const [, ...place] of stroke.bounces)
      addBounce(solid, place, colour, (2 + 2 * dots) * dot_m, court);
  }
}

/** It widens towards the ball. */
function addTrail(solid, stroke, { rally, court, frame, dot_m }) {
  const [colour, [thin, thick]] = [rgb(stroke.colour), TRAIL_DOTS];
  const points = flownPath(rally, stroke, frame).map((point, n, all) => ({
    ...point,
    colour,
    radius: (thin + ((thick - thin) * n) / all.length) * dot_m,
  }));
  addPath(solid, points, dot_m);
  addPathShadow(solid, points, court, dot_m);
  for (const [t, ...place] of stroke.bounces) {
    if (t <= rally.frames[frame]) addBounce(solid, place, colour, BOUNCE_DOTS * dot_m, court);
  }
}

function addZones(solid, zones, court) {
  const [most, gap] = [Math.max(...zones.map((zone) => zone.chance)), ZONE_GAP * court.length_m];
  for (const { x_m, y_m, chance } of zones) {
    const [xs, ys] = [x_m, y_m].map(([low, high]) => [low + gap, high - gap]);
    const corner = ([a, b]) => [xs[a], ys[b], onTable(court, 1)];
    const colour = mix(court.colours.surface, court.colours.answer, (0.85 * chance) / most);
    solid.polygon(
      [
        [0, 0],
        [1, 0],
        [1, 1],
        [0, 1],
      ].map(corner),
      colour,
    );
  }
}

/** `moment` is {rally, court, layers, frame, pointedAt, players, dot_m}, with each player as
 * [joints, player]. */
export function rallyMeshes(moment) {
  const { rally, court, layers, frame, pointedAt, players, dot_m } = moment;
  const index = strokeAt(rally, frame);
  const [stroke, ball] = [rally.strokes[index], rally.ball[frame]];
  const [radius, turning] = [ballRadius(court, dot_m), spinAt(rally, frame)];
  const answer = layers.answers && rally.answers?.[index];
  const [ofStroke, ofFrame] = [index, frame].map((n) => [rally, n, dot_m]);
  const mesh = (uid, key, build, isLit = false) => ({ uid, key, build, isLit });
  return [
    mesh("others", [...ofStroke, layers.whole, pointedAt], (solid) => addOthers(solid, moment)),
    mesh("answers", [answer], (solid) => answer && addZones(solid, answer.zones, court)),
    mesh("ghost", [...ofStroke, layers.ghost], (solid) => {
      const look = { radius: dot_m, colour: WHITE, isUnsure: true };
      const places = (layers.ghost && stroke?.without_spin) || [];
      addPath(
        solid,
        places.map((at) => ({ at, ...look })),
        dot_m,
      );
    }),
    mesh("stroke", [...ofFrame, layers.axes, players.length], (solid) => {
      if (stroke) addTrail(solid, stroke, moment);
      if (ball) addBallShadow(solid, ball, radius, court);
      if (ball && layers.axes && turning.spin) addAxis(solid, ball, turning.spin, radius);
      for (const figure of players) addRing(solid, ...figure, court);
    }),
    mesh("ball", ofFrame, (solid) => ball && addBall(solid, ball, radius, turning)),
    mesh(
      "players",
      [rally, frame, players.length],
      (solid) => players.forEach((figure) => addBody(solid, ...figure, court)),
      true,
    ),
  ];
}
