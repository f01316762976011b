// Questions about a rally as tt3d/exports/rally_view.py sends it. Times are on the clip's clock.

const JOINTS = 17;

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

/** A stroke's path as far as the ball has come. */
export function flownPath(rally, stroke, frame) {
  return stroke.path.filter(([t]) => t <= rally.frames[frame]).map((point) => point.slice(1));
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
  const { poses, w, h, k1 } = rally.camera;
  const pose = poses[Math.min(frame, poses.length - 1)];
  return ([x, y, z]) => {
    const [a, b, depth] = [0, 1, 2].map(
      (row) => pose[3 * row] * x + pose[3 * row + 1] * y + pose[3 * row + 2] * z + pose[9 + row],
    );
    if (depth <= 0) return null;
    const scale = (pose[12] * (1 + (k1 * (a * a + b * b)) / depth ** 2)) / depth;
    return [w / 2 + a * scale, h / 2 + b * scale];
  };
}
