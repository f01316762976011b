// The things that a review looks at, in the order of time: points, pauses in which a point may be
// missing, and play that gave no rally. Also what an answer about each of them means.

// An ending starts before the last hit, and runs on to show what the players do about it.
const BEFORE_LAST_HIT_S = 1.2;
const SHORTEST_ENDING_S = 2.5;
const LONGEST_ENDING_S = 5;
const AFTER_S = 2;
// A point that is found in a long pause is taken to end about when the user answers.
const LONGEST_ADDED_S = 30;
const AFTER_ANSWER_S = 5;

export const middle = ({ start_s, end_s }) => (start_s + end_s) / 2;

export const holds = (item, t_s) => item.start_s <= t_s && t_s <= item.end_s;

export const isSame = (one, other) =>
  Boolean(one && other) && one.kind === other.kind && holds(one, middle(other));

export function clock(t_s) {
  const [hours, minutes, seconds] = [t_s / 3600, (t_s / 60) % 60, t_s % 60].map(Math.floor);
  const two = (count) => String(count).padStart(2, "0");
  return `${hours ? `${hours}:${two(minutes)}` : minutes}:${two(seconds)}`;
}

/** A doubt has a `rank`, which is 0 for the one whose answer tells most. */
export function itemsOf({ points, questions, lost }) {
  const ranks = new Map(questions.map((one, rank) => [`${one.kind} ${one.start_s}`, rank]));
  const made = (kind, asked) => (one) => ({
    ...one,
    kind,
    places: kind === "point" ? one.places : placesBetween(points, middle(one)),
    rank: ranks.get(`${asked} ${one.start_s}`),
  });
  return [
    ...points.map(made("point", "winner")),
    ...questions.filter((one) => one.kind !== "winner").map(made("missing", "missing point")),
    ...lost.map(made("lost")),
  ].sort((one, other) => one.start_s - other.start_s);
}

/** Where the players stand between two points, unless they change ends there. */
export function placesBetween(points, t_s) {
  const seen = points.filter((point) => point.places && !point.left_out);
  const before = seen.findLast((point) => middle(point) < t_s)?.places;
  const after = seen.find((point) => middle(point) >= t_s)?.places;
  return before?.A === after?.A ? before : null;
}

export const isDoubt = (item) => item.rank !== undefined;

/** The most particular item at that time. */
export function itemAt(items, t_s) {
  const order = (item) => ({ point: item.left_out ? 1 : 0, lost: 2, missing: 3 })[item.kind];
  const away_s = (item) => Math.abs(middle(item) - t_s);
  const here = items.filter((item) => holds(item, t_s));
  return here.sort((a, b) => order(a) - order(b) || away_s(a) - away_s(b))[0] ?? null;
}

/** From and until when the video is played to ask about the item. */
export function endingOf({ kind, start_s, end_s, last_hit_s }) {
  if (kind !== "point") return [start_s, end_s];
  if (last_hit_s === null) return [start_s, end_s + AFTER_S];
  const from_s = Math.min(last_hit_s - BEFORE_LAST_HIT_S, end_s - SHORTEST_ENDING_S);
  return [Math.max(from_s, end_s - LONGEST_ENDING_S, start_s), end_s + AFTER_S];
}

/** The corrections for an answer, which is "A", "B", "let" or "none". `t_s` is the video's time. */
export function actionsFor(item, answer, t_s, items) {
  if (item.kind === "point") {
    const at_s = middle(item);
    if (answer === "none") return item.is_dropped ? [] : [{ do: "drop", at_s }];
    const end = answer === "A" ? item.a_end : -item.a_end;
    const verdict = answer === "let" ? { do: "let", at_s } : { do: "won", at_s, end };
    return item.is_dropped ? [{ do: "restore", at_s }, verdict] : [verdict];
  }
  const span_s = [item.start_s, item.end_s];
  if (answer === "none" || answer === "let") return [{ do: "pause", span_s }];
  const added_s = item.kind === "missing" ? freeStretch(item, t_s, items) : span_s;
  return [{ do: "add", side: answer, span_s: added_s }];
}

/** The part of a pause round that time, without any rally that the user dropped in it. */
function freeStretch(pause, t_s, items) {
  let { start_s, end_s } = pause;
  for (const item of items.filter((one) => one.kind === "point" && holds(pause, middle(one)))) {
    if (middle(item) < t_s) start_s = Math.max(start_s, item.end_s);
    else end_s = Math.min(end_s, item.start_s);
  }
  end_s = Math.min(end_s, Math.max(t_s + AFTER_ANSWER_S, start_s + LONGEST_ADDED_S));
  return [Math.max(start_s, end_s - LONGEST_ADDED_S), end_s];
}

export function titleOf(item) {
  if (item.kind === "missing") return "A point may be missing here";
  if (item.kind === "lost") return "Play that gave no rally";
  if (item.kind === "new") return `A new point from ${clock(item.start_s)}`;
  return item.left_out ? `Left out: ${item.left_out}` : `Rally ${item.number}`;
}
