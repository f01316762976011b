// Questions about a rally as tt3d/exports/rally_view.py sends it. Times are on the clip's clock.

const JOINTS = 17;
/** The left one's row; the right one's is the next. */
export const JOINT = {
  nose: 0,
  ear: 3,
  shoulder: 5,
  elbow: 7,
  wrist: 9,
  hip: 11,
  knee: 13,
  ankle: 15,
};

/** The last frame that begins at or before `t`. */
export function frameAt(rally, t) {
  return Math.max(
    0,
    rally.frames.findLastIndex((start) => start <= t),
  );
}

export function nearestFrame(rally, t) {
  const frame = frameAt(rally, t);
  const following = rally.frames[frame + 1] ?? Infinity;
  return following - t < t - rally.frames[frame] ? frame + 1 : frame;
}

/** The index of the stroke in play, or -1 before the serve. */
export const strokeAt = (rally, frame) => rally.strokes.findLastIndex((s) => s.frame <= frame);

/** A stroke's path up to a time, as {at, isUnsure}. */
export const pathPoints = ({ path }, until = Infinity) =>
  path.filter(([t]) => t <= until).map(([, x, y, z, isUnsure]) => ({ at: [x, y, z], isUnsure }));

/** A stroke's path as far as the ball has come. Times are rounded to a tenth of a millisecond. */
export const flownPath = (rally, stroke, frame) => pathPoints(stroke, rally.frames[frame] + 2e-4);

/** The ball's spin in rev/s, or null; the real time since the hit; and the stroke's colour. */
export function spinAt(rally, frame) {
  const stroke = rally.strokes[strokeAt(rally, frame)];
  const flown_s = (rally.frames[frame] - stroke?.hit) / rally.time_scale;
  return { spin: stroke?.is_spinning ? rally.spin[frame] : null, flown_s, colour: stroke?.colour };
}

/** A player's joints in metres, each null where it is unknown. */
export function jointsAt(player, frame) {
  const flat = player.joints_mm[frame];
  return Array.from({ length: JOINTS }, (_, joint) =>
    flat?.[3 * joint] == null ? null : flat.slice(3 * joint, 3 * joint + 3).map((mm) => mm / 1000),
  );
}

/** From the world to pixels of the video's frame; null behind the camera. */
export function projector(rally, frame) {
  const { poses, principal_px, k1 } = rally.camera;
  const pose = poses[Math.min(frame, poses.length - 1)];
  return ([x, y, z]) => {
    const [a, b, depth] = [0, 1, 2].map(
      (row) => pose[3 * row] * x + pose[3 * row + 1] * y + pose[3 * row + 2] * z + pose[9 + row],
    );
    if (depth <= 0) return null;
    const scale = (pose[12] * (1 + (k1 * (a * a + b * b)) / depth ** 2)) / depth;
    return [principal_px[0] + a * scale, principal_px[1] + b * scale];
  };
}
