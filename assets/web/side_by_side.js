// Two strokes in step from the moment of contact: both videos zoomed on the hitter, one scene with
// both at the same end, and their figures. Times here are real seconds from the contact.

import { addBody, standingPlace, topOfHead } from "./player/bodies.js";
import { mix, rgb, WHITE } from "./player/colours.js";
import { courtCorners } from "./player/court.js";
import { clamp, dot, h, icon } from "./player/dom.js";
import { addBounce, addPath, ballRadius } from "./player/flights.js";
import { copyText, isLocal } from "./player/link.js";
import { Playback } from "./player/playback.js";
import { Plot } from "./player/plot.js";
import { jointsAt, nearestFrame, pathPoints, projector } from "./player/rally.js";
import { dotSize, Framer, LONG_LENS_RAD } from "./player/viewpoints.js";
import { loadPlotly } from "./plotly.js";

const RATES = { 0.1: "0.1×", 0.25: "¼×", 0.5: "½×", 1: "1×" };
const FROM_THE_RACKET_SIDE = [1, -0.35, 0.3];
const PANE_ASPECT = 0.9;
const ROOM_ROUND_THE_HITTER = 1.25;
// Where a hitter with no skeleton is taken to be, from the contact.
const BODY_M = { across: 0.7, behind: 1, tall: 1.8 };
// The second video is drawn into step by its speed within the first time, and sent there beyond
// the second.
const CATCH_UP_S = 0.4;
const OUT_OF_STEP_S = 0.25;
const FIGURES = {
  Stroke: (s) => [s.kind],
  Speed: (s) => [s.speed],
  Spin: (s) => [s.label, s.spin_detail],
  Taken: (s) => [s.taken],
  "After the bounce": (s) => [s.since_bounce],
  Height: (s) => [s.height],
  "From the end line": (s) => [s.behind],
  "Over the net": (s) => [s.clearance],
  Landed: (s) => [s.landed],
};

/** One of the two: its video, and its ball and body as if hit from the -Y end. */
class Swing {
  constructor(data, isMirrored, reach_s, court) {
    const { rally, index, hand, colour } = data;
    const stroke = rally.strokes[index];
    Object.assign(this, data, { stroke, isMirrored, court });
    const hitter = rally.players.find(({ end, slot }) => end === stroke.end && slot === stroke.slot);
    const [joints_mm, shorts] = [[...(hitter?.joints_mm ?? [])], "#39404d"];
    this.body = { joints_mm, shirt: colour, shorts, hand: isMirrored ? "right" : hand };
    const [first, last] = reach_s.map((t) => this.frameAt(t));
    this.frames = Array.from({ length: last - first + 1 }, (_, n) => first + n);
    const holder = h("div", { class: "tt-zoom" });
    const mirror = h("div", { class: "tt-fill", style: isMirrored ? "scale:-1 1" : null }, holder);
    const trouble = h("p", { class: "tt-trouble" }, "This stroke's video cannot be played.");
    const caption = h("p", {}, dot(colour), stroke.player, isMirrored && " (mirrored)");
    this.element = h("div", { class: "tt-pane tt-video" }, mirror, trouble, caption);
    this.#zoom(holder);
    const inner = h("div", { class: "tt-fill" });
    holder.append(inner);
    this.playback = Object.assign(new Playback(inner), { muted: true });
    trouble.hidden = Boolean(rally.clip);
    this.playback.addEventListener("error", () => (trouble.hidden = false));
    this.playback.load(rally, this.frameAt(0));
  }

  frameAt = (t) => nearestFrame(this.rally, this.stroke.hit + t * this.rally.time_scale);
  timeOf = (clip_s) => (clip_s - this.stroke.hit) / this.rally.time_scale;

  placed = ([x, y, z]) => [
    (this.isMirrored ? 1 : -1) * this.stroke.end * x,
    -this.stroke.end * y,
    z,
  ];

  /** In a mirror the left arm is a right one. The rows after the nose come in pairs. */
  joints(frame) {
    const joints = jointsAt(this.body, frame).map((at) => at && this.placed(at));
    return this.isMirrored ? joints.map((_, n) => joints[n && n + (n % 2 ? 1 : -1)]) : joints;
  }

  /** Until it lands, with a serve's first bounce. */
  get flight() {
    const landing = this.stroke.bounces.find(([, , y]) => y * this.stroke.end < 0);
    const points = pathPoints(this.stroke, landing ? landing[0] + 2e-4 : Infinity);
    return points.map((point) => ({ ...point, at: this.placed(point.at) }));
  }

  get incoming() {
    const came = this.rally.strokes[this.index - 1];
    const since = came?.bounces.at(-1)?.[0] ?? Infinity;
    const path = came?.end === -this.stroke.end ? came.path.filter(([t]) => t >= since - 2e-4) : [];
    return pathPoints({ path }).map((point) => ({ ...point, at: this.placed(point.at) }));
  }

  #hitterInTheWorld() {
    const bodies = this.frames.map((frame) => jointsAt(this.body, frame));
    const seen = bodies.flatMap((joints) => [...joints, topOfHead(joints, this.court)]);
    const { end, path } = this.stroke;
    const hit = path[0]?.slice(1, 4) ?? [0, (end * this.court.length_m) / 2, 0];
    if (seen.some(Boolean)) return [hit, ...seen.filter(Boolean)];
    return [-1, 1].flatMap((way) =>
      [0, BODY_M.tall].flatMap((up) =>
        [0, BODY_M.behind].map((back) => [
          hit[0] + way * BODY_M.across,
          hit[1] + end * back,
          up - this.court.height_m,
        ]),
      ),
    );
  }

  /** Sizes and shifts the whole picture, so that the pane shows the hitter through the stroke. */
  #zoom(holder) {
    const { w, h: tall } = this.rally.camera;
    const points = this.#hitterInTheWorld().map(projector(this.rally, this.frameAt(0)));
    const ends = (axis, most) => {
      const values = points.filter(Boolean).map((point) => clamp(point[axis], 0, most));
      return values.length ? [Math.min(...values), Math.max(...values)] : [0, most];
    };
    const [[left, right], [top, bottom]] = [ends(0, w), ends(1, tall)];
    const needed = ROOM_ROUND_THE_HITTER * Math.max(bottom - top, (right - left) / PANE_ASPECT);
    const height = clamp(needed, tall / 8, Math.min(tall, w / PANE_ASPECT));
    const width = height * PANE_ASPECT;
    const x = clamp((left + right - width) / 2, 0, w - width);
    const y = clamp((top + bottom - height) / 2, 0, tall - height);
    const shares = { left: -x / width, top: -y / height, width: w / width, height: tall / height };
    for (const [name, share] of Object.entries(shares)) holder.style[name] = `${100 * share}%`;
  }

  /** The analysis reads the joints a few times a second, and this at every frame of the stroke. */
  async readJoints() {
    if (!this.swing_url) throw new Error("A stroke has no video to read them from.");
    const response = await fetch(this.swing_url);
    if (!response.ok) throw new Error(await response.text());
    const { first, joints_mm } = await response.json();
    const body = { ...this.body, joints_mm: [...this.body.joints_mm] };
    joints_mm.forEach((row, n) => row[0] === null || (body.joints_mm[first + n] = row));
    this.body = body;
  }

  meshes(name, dot_m) {
    const { court, body, playback } = this;
    const [{ frame }, colour] = [playback, rgb(this.colour)];
    const addFlight = (solid) => {
      const paths = [this.incoming, this.flight];
      [0.9, 2].forEach((dots, n) => {
        const points = paths[n].map((point) => ({ ...point, colour, radius: dots * dot_m }));
        addPath(solid, points, dot_m);
      });
      for (const [, x, y] of this.stroke.bounces)
        addBounce(solid, this.placed([x, y, 0]), colour, 7 * dot_m, court);
    };
    const addMoving = (solid) => {
      const ball = this.rally.ball[frame];
      const paint = (height) => (height > 0 ? WHITE : colour);
      if (ball) solid.sphere(this.placed(ball), ballRadius(court, 0.8 * dot_m), paint, 10);
      // The two stand in one place, so even the skin tells whose an arm is.
      const colours = { ...court.colours, skin: mix(colour, WHITE, 0.55) };
      addBody(solid, this.joints(frame), body, { ...court, colours });
    };
    return [
      { uid: `${name}-flight`, key: [this, dot_m], build: addFlight },
      { uid: `${name}-body`, key: [body, frame, dot_m], build: addMoving, isLit: true },
    ];
  }
}

class Pair {
  t = 0;
  rate = 0.25;
  isPlaying = false;
  swings = [];
  #closing = new AbortController();
  #framing = {};

  constructor(parent, court, reach_s) {
    Object.assign(this, { court, reach_s });
    const graph = h("div", { class: "tt-fill tt-graph" });
    const hint = h("span", { class: "tt-hint" }, "Drag to turn");
    this.scene = h("div", { class: "tt-pane tt-scene" }, graph, hint);
    this.stage = h("div", { class: "tt-stage" }, this.scene);
    this.table = h("table", { class: "tt-figures" });
    const deck = h("div", { class: "tt-deck" }, this.stage, this.#timeline(), this.#controls());
    this.root = h("div", { class: "tt-player tt-duo" }, deck, this.table);
    parent.append(this.root);
    const { signal } = this.#closing;
    this.plot = new Plot(graph, court, signal);
    this.plot.addEventListener("turn", () => this.show());
    document.addEventListener("keydown", (event) => this.#onKey(event), { signal });
    this.observer = new ResizeObserver(() => this.show());
    this.observer.observe(graph);
  }

  #timeline() {
    const [min, max] = this.reach_s;
    const oninput = ({ target }) => this.pauseAt(Number(target.value));
    const label = { "aria-label": "Time from the contact" };
    this.slider = h("input", { type: "range", min, max, step: 0.005, oninput, ...label });
    const contact = `left:${(100 * -min) / (max - min)}%;background:#fff`;
    const marks = h("div", { class: "tt-marks" }, h("i", { class: "tt-hit", style: contact }));
    this.clock = h("span", { class: "tt-clock" });
    const track = h("div", { class: "tt-track" }, marks, this.slider);
    return h("div", { class: "tt-timeline" }, track, this.clock);
  }

  #controls() {
    const button = (title, onclick, ...content) =>
      h("button", { title, "aria-label": title, onclick }, ...content);
    const group = (...buttons) => h("div", { class: "tt-group" }, buttons);
    this.play = button("Play", () => this.toggle());
    this.play.className = "tt-play";
    this.rates = Object.entries(RATES)
      .sort(([a], [b]) => a - b)
      .map(([rate, text]) => h("button", { value: rate, onclick: () => this.setRate(+rate) }, text));
    this.joints = h("button", { onclick: () => this.readJoints() }, "Read the joints at every frame");
    this.status = h("span", { role: "status" });
    const row = [
      group(
        button("Previous frame", () => this.step(-1), icon("back")),
        this.play,
        button("Next frame", () => this.step(1), icon("forward")),
        h("button", { onclick: () => this.pauseAt(0) }, "Contact"),
      ),
      group(...this.rates),
      group(this.joints, this.status),
      group(h("button", { onclick: () => this.copyLink() }, icon("link"), "Copy link")),
    ];
    return h("div", { class: "tt-controls" }, h("div", { class: "tt-row" }, row));
  }

  #onKey(event) {
    if (event.target.closest?.("input:not([type=range]), textarea, select")) return;
    const by = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    const isSpace = event.key === " " && !event.target.closest?.("button, a");
    if (!(by || isSpace) || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    if (by) this.step(by);
    else this.toggle();
  }

  open(strokes, link) {
    this.link = link;
    for (const { playback } of this.swings) playback.stop();
    const isMixed = new Set(strokes.map(({ hand }) => hand === "left")).size > 1;
    this.swings = strokes.map(
      (one) => new Swing(one, isMixed && one.hand === "left", this.reach_s, this.court),
    );
    const [leader, follower] = this.swings;
    for (const { element } of this.swings) element.onclick = () => this.toggle();
    const isCurrent = () => leader === this.swings[0];
    leader.playback.addEventListener("frame", () => isCurrent() && this.#keepStep());
    leader.playback.addEventListener("ended", () => isCurrent() && this.isPlaying && this.#start(this.reach_s[0]));
    follower.playback.addEventListener("frame", () => isCurrent() && !this.isPlaying && this.show());
    for (const pane of this.stage.querySelectorAll(".tt-video")) pane.remove();
    this.stage.prepend(leader.element, follower.element);
    Object.assign(this.joints, { disabled: false });
    this.status.textContent = "";
    this.#describe();
    this.pauseAt(0);
  }

  #describe() {
    const heading = ({ colour, stroke, about, link }) =>
      h("th", {}, dot(colour), stroke.player, h("br"), h("a", { href: link, "data-page": "" }, about));
    const cell = ([text, detail]) => h("td", {}, text, " ", h("small", {}, detail));
    const rows = Object.entries(FIGURES).map(([title, read]) =>
      h("tr", {}, h("th", {}, title), this.swings.map(({ stroke }) => cell(read(stroke)))),
    );
    this.table.replaceChildren(h("tr", {}, h("th"), this.swings.map(heading)), ...rows);
  }

  pauseAt(t) {
    this.isPlaying = false;
    this.t = clamp(t, ...this.reach_s);
    for (const swing of this.swings) swing.playback.step(swing.frameAt(this.t) - swing.playback.frame);
    this.show();
  }

  /** By a frame of the video that has more of them. */
  step(frames) {
    const gaps_s = this.swings.map(
      ({ rally }) => rally.frames.at(-1) / (rally.frames.length - 1) / rally.time_scale,
    );
    this.pauseAt(this.t + frames * Math.min(...gaps_s));
  }

  toggle() {
    if (this.isPlaying) this.pauseAt(this.t);
    else this.#start(this.t === 0 || this.t >= this.reach_s[1] ? this.reach_s[0] : this.t);
  }

  /** A clip may start less than the whole reach before its hit, and both start together. */
  #start(t) {
    this.pauseAt(Math.max(t, ...this.swings.map((swing) => swing.timeOf(0))));
    this.isPlaying = true;
    this.setRate(this.rate);
    for (const { playback } of this.swings) playback.play();
  }

  setRate(rate) {
    this.rate = rate;
    for (const swing of this.swings) this.#run(swing, 1);
    this.show();
  }

  /** Browsers play from a sixteenth of the speed to sixteen times it. */
  #run({ playback, rally }, haste) {
    playback.set({ rate: clamp(this.rate * rally.time_scale * haste, 1 / 16, 16) });
  }

  #keepStep() {
    if (!this.isPlaying) return;
    const [leader, follower] = this.swings;
    const [now, other] = this.swings.map((swing) => swing.timeOf(swing.playback.video.currentTime));
    this.t = leader.timeOf(leader.playback.time);
    if (now >= this.reach_s[1]) return this.#start(this.reach_s[0]);
    const { video } = follower.playback;
    if (Math.abs(now - other) < OUT_OF_STEP_S)
      this.#run(follower, clamp(1 + (now - other) / (CATCH_UP_S * this.rate), 0.5, 2));
    else if (!video.seeking && !video.ended) follower.playback.seek(follower.frameAt(now));
    this.show();
  }

  async readJoints() {
    const { swings } = this;
    this.joints.disabled = true;
    this.status.textContent = "Reading…";
    const results = await Promise.allSettled(swings.map((swing) => swing.readJoints()));
    if (swings !== this.swings) return;
    const failure = results.find(({ reason }) => reason)?.reason.message;
    this.status.textContent = failure ?? "Read at every frame";
    this.joints.disabled = !failure;
    this.show();
  }

  async copyLink() {
    await copyText(new URL(this.link, location.href).href);
    this.status.textContent = isLocal() ? "Copied. It opens only on this computer" : "Copied";
  }

  #viewpoint() {
    const { plot, swings, court } = this;
    const key = [...Object.values(plot.pane), plot.lens(1)].join();
    if (key !== this.#framing.key || swings !== this.#framing.swings) {
      const bodies = swings.flatMap((swing) => swing.frames.map((frame) => swing.joints(frame)));
      const places = bodies.flatMap((joints) => [...joints, topOfHead(joints, court)]);
      const hits = swings.map(({ flight }) => flight[0]?.at);
      const subject = [...courtCorners(court), ...places, ...hits].filter(Boolean);
      const framer = new Framer(FROM_THE_RACKET_SIDE, plot.pane, plot.lens(LONG_LENS_RAD));
      this.#framing = { key, swings, viewpoint: framer.viewpoint(framer.reaches(subject)) };
    }
    return plot.free ?? this.#framing.viewpoint;
  }

  show() {
    const { swings, plot, t } = this;
    if (!swings.length) return;
    const ms = Math.round(1000 * Math.abs(t));
    this.clock.textContent = ms ? `${ms} ms ${t < 0 ? "before" : "after"} contact` : "At contact";
    this.slider.value = t;
    const action = this.isPlaying ? "Pause" : "Play";
    if (this.play.title !== action || !this.play.firstChild) {
      this.play.replaceChildren(icon(action.toLowerCase()));
      this.play.title = this.play.ariaLabel = action;
    }
    for (const button of this.rates) button.ariaPressed = Number(button.value) === this.rate;
    if (!plot.plotly) return;
    const viewpoint = this.#viewpoint();
    const meshes = swings.flatMap((swing, n) => swing.meshes(["first", "second"][n], dotSize(viewpoint, plot.pane)));
    const standing = swings.map((swing) => standingPlace(swing.joints(swing.playback.frame)));
    plot.show(meshes, viewpoint, standing.filter(Boolean));
  }

  destroy() {
    this.#closing.abort();
    this.observer.disconnect();
    for (const { playback } of this.swings.splice(0)) playback.stop();
    this.plot.destroy();
    this.root.remove();
  }
}

export function mount(parent, { court, reach_s, plotly_url }) {
  const pair = new Pair(parent, court, reach_s);
  // The scene is slow to start, so the videos and the figures are painted before it.
  const painted = new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  Promise.all([loadPlotly(plotly_url), painted]).then(([plotly]) => {
    if (!pair.root.isConnected) return;
    pair.plot.plotly = plotly;
    pair.show();
  });
  return {
    update: ({ strokes, link }) => link === pair.link || pair.open(strokes, link),
    destroy: () => pair.destroy(),
  };
}
