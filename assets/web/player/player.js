// A rally's video beside its 3D scene. The app, the HTML file and the exported site all use it.
// These are plain ES modules, with no build step.

import { StrokeCard } from "./card.js";
import { Controls, LAYERS, listenToKeys, RATES } from "./controls.js";
import { clamp, h } from "./dom.js";
import { copyText, isLocal, momentLink } from "./link.js";
import { drawOverlay } from "./overlay.js";
import { Playback } from "./playback.js";
import { nearestFrame, strokeAt } from "./rally.js";
import { Scene } from "./scene.js";
import { StrokeList } from "./strokes.js";
import { Timeline } from "./timeline.js";

const COPIED_MS = 4000;
// Browsers limit how often a page may rewrite its address.
const ADDRESS_DELAY_MS = 300;
const USUAL_ASPECT = 1.78;
const NO_VIDEO = "This rally's video cannot be played. Step through it with the timeline.";
const NOTHING_TO_SHOW = "This point has no 3D, and its video was left out.";

export class Player {
  layers = Object.fromEntries(Object.entries(LAYERS).map(([name, { on }]) => [name, on]));
  isLarge = false;
  isLooping = false;
  goesOn = false;
  neighbours = {};
  #closing = new AbortController();

  /** `onRally(number, plays)` is told of a move to another rally. Without it the player stands alone. */
  constructor(parent, court, onRally = null) {
    Object.assign(this, { court, onRally });
    const { signal } = this.#closing;
    const [holder, graph] = [
      h("div", { class: "tt-fill" }),
      h("div", { class: "tt-fill tt-graph" }),
    ];
    this.playback = new Playback(holder);
    const labels = h("canvas", { class: "tt-fill" });
    this.scene = new Scene(graph, labels, court, signal);
    this.card = new StrokeCard();
    this.remark = h("p", { class: "tt-remark" });
    this.timeline = new Timeline(this.playback);
    this.strokes = new StrokeList(this.playback, this.scene);
    this.controls = new Controls(this.actions, Boolean(onRally));
    this.overlay = h("canvas", { class: "tt-fill" });
    this.trouble = h("p", { class: "tt-trouble", hidden: "" });
    this.videoPane = h(
      "div",
      { class: "tt-pane tt-video", onclick: () => this.playback.toggle() },
      holder,
      this.overlay,
      this.trouble,
    );
    this.deck = h(
      "div",
      { class: "tt-deck" },
      h(
        "div",
        { class: "tt-stage" },
        this.videoPane,
        this.card.element,
        h(
          "div",
          { class: "tt-pane tt-scene" },
          graph,
          labels,
          this.remark,
          h("span", { class: "tt-hint" }, "Drag to turn"),
        ),
      ),
      this.timeline.element,
      this.controls.element,
    );
    this.root = h(
      "div",
      { class: "tt-player", "data-stage": "both" },
      this.deck,
      this.strokes.element,
    );
    parent.append(this.root);
    this.#listen(graph, signal);
  }

  #listen(graph, signal) {
    const on = (target, name, act) => target.addEventListener(name, act, { signal });
    on(this.playback, "frame", () => this.#showFrame());
    on(this.playback, "state", () => this.#showState());
    on(this.playback, "error", () => (this.trouble.hidden = false));
    on(this.playback, "ended", () => this.#onEnd());
    on(this.scene.plot, "turn", () => {
      this.card.show(this.rally, this.playback.frame, this.scene.plot.viewpoint);
      this.#showState();
    });
    listenToKeys(this.root, this.actions, signal);
    on(document, "click", ({ target }) => this.controls.closeMenus(target));
    const observer = new ResizeObserver(() => this.rally && this.redraw());
    for (const pane of [graph, this.videoPane]) observer.observe(pane);
    signal.addEventListener("abort", () => observer.disconnect());
  }

  actions = {
    toggle: () => this.playback.toggle(),
    step: (frames) => this.playback.step(frames),
    rate: (rate) => this.playback.set({ rate }),
    mute: () => this.playback.set({ muted: !this.playback.muted }),
    faster: (by) =>
      this.actions.rate(RATES[clamp(RATES.indexOf(this.playback.rate) + by, 0, RATES.length - 1)]),
    stroke: (by) => {
      const index = Math.min(
        strokeAt(this.rally, this.playback.frame) + by,
        this.rally.strokes.length - 1,
      );
      this.playback.seek(this.rally.strokes[index]?.frame ?? 0);
    },
    loop: () => this.#set({ isLooping: !this.isLooping, goesOn: false }),
    onward: () => this.#set({ goesOn: !this.goesOn, isLooping: false }),
    stage: () => this.#set({ isLarge: !this.isLarge }),
    look: (camera) => {
      this.scene.look(camera);
      this.redraw();
    },
    layer: (name) => {
      this.layers[name] = !this.layers[name];
      this.redraw();
    },
    rally: (by) => this.#moveOn(by, this.playback.playing),
    fullScreen: () =>
      document.fullscreenElement ? document.exitFullscreen() : this.deck.requestFullscreen(),
    copyLink: async () => {
      await copyText(this.#link());
      this.controls.copied.textContent = isLocal() ? "Copied. It opens only on this computer" : "Copied";
      setTimeout(() => (this.controls.copied.textContent = "Copy link"), COPIED_MS);
    },
  };

  /** Show a rally from `t_s` on the source's clock, or from its start. `stillOf(t_s)` gives the
   * address of a frame as a picture. */
  open(rally, t_s = null, stillOf = null) {
    this.trouble.hidden = Boolean(rally.clip);
    this.trouble.textContent = rally.is_video_left_out ? NOTHING_TO_SHOW : NO_VIDEO;
    this.root.dataset.rally = rally.number;
    const aspect = rally.camera ? rally.camera.w / rally.camera.h : USUAL_ASPECT;
    this.root.style.setProperty("--tt-aspect", clamp(aspect, 1.4, USUAL_ASPECT));
    const frame = t_s === null ? 0 : nearestFrame(rally, t_s - rally.start_s);
    this.#describe(rally);
    this.playback.load(rally, frame, stillOf?.(rally.start_s + rally.frames[frame]));
    this.#showState();
  }

  /** The same rally again, as after a correction: playback carries on. */
  refresh(rally) {
    this.#describe(rally);
    this.#showFrame();
    this.#showState();
  }

  #describe(rally) {
    this.rally = rally;
    this.timeline.load(rally);
    this.strokes.load(rally);
  }

  /** `previous` is a rally's number and `next` a rally. A whole one is played at once, and one
   * that has only its number is left to `onRally`. */
  setNeighbours(previous, next) {
    this.playback.preload(next?.clip);
    this.#set({ neighbours: { previous, next } });
    // On a slow connection a short rally can end before the next one has arrived.
    if (this.goesOn && this.playback.video.ended) this.#onEnd();
  }

  #moveOn(by, plays) {
    const { previous, next } = this.neighbours;
    if (by < 0 && previous) this.onRally(previous);
    if (by < 0 || !next) return;
    if (!next.frames) return this.onRally(next.number, plays);
    this.neighbours = { previous: this.rally.number };
    this.open(next);
    if (plays) this.playback.play();
    this.onRally(next.number);
  }

  #onEnd() {
    if (this.isLooping) {
      this.playback.seek(0);
      this.playback.play();
    } else if (this.goesOn) this.#moveOn(1, true);
  }

  #set(settings) {
    Object.assign(this, settings);
    this.#showState();
  }

  usePlotly(plotly) {
    this.scene.plot.plotly = plotly;
    if (this.rally) this.redraw();
  }

  redraw() {
    const [video, scene] = [this.videoPane, this.scene.plot.graph].map((pane) =>
      pane.getBoundingClientRect(),
    );
    const covered = [
      (video.right - scene.left) / scene.width,
      (video.bottom - scene.top) / scene.height,
    ];
    this.scene.covered = covered.every((share) => share > 0.01) ? covered : [0, 0];
    this.#showFrame();
    this.#showState();
  }

  /** They take a moment to work out, so they are asked for only when their layer is on. */
  async #loadAnswers() {
    const { rally } = this;
    if (!this.layers.answers || !rally.answers_url || "answers" in rally) return;
    rally.answers = undefined;
    const response = await fetch(rally.answers_url).catch(() => null);
    rally.answers = response?.ok ? await response.json() : null;
    if (rally === this.rally && !this.#closing.signal.aborted) this.#showFrame();
  }

  #remark(frame) {
    const { answers } = this.rally;
    const index = strokeAt(this.rally, frame);
    if (!this.layers.answers || index < 0 || answers === undefined) return "";
    if (answers === null) return "The usual answers could not be loaded.";
    const { text, basis } = answers[index] ?? {};
    return text
      ? `${text}. ${basis}.`
      : "No usual answer: the ball missed, or there is too little play to tell.";
  }

  #showFrame() {
    const { frame } = this.playback;
    this.root.dataset.frame = frame;
    // Before it is played, a rally shows all its strokes.
    const isAtRest = frame === 0 && !this.playback.playing;
    this.scene.show(this.rally, { ...this.layers, whole: this.layers.whole || isAtRest }, frame);
    this.card.show(this.rally, frame, this.scene.plot.viewpoint);
    this.timeline.show(frame);
    this.strokes.show(frame);
    this.#loadAnswers();
    this.remark.textContent = this.#remark(frame);
    drawOverlay(this.overlay, this.rally, this.court, this.layers, frame);
    this.#keepAddress();
  }

  #showState() {
    const { previous, next } = this.neighbours;
    const stage = this.rally.is_video_left_out ? "scene" : this.isLarge ? "3d" : "both";
    this.root.dataset.stage = this.rally.camera ? stage : "video";
    this.controls.show({
      ...this,
      camera: this.scene.camera,
      hasPrevious: Boolean(previous),
      hasNext: Boolean(next),
    });
    this.#keepAddress();
  }

  #link() {
    return momentLink(this.rally, this.playback.time, this.scene.camera, this.isLarge);
  }

  #keepAddress() {
    clearTimeout(this.addressTimer);
    if (!this.onRally || this.playback.playing) return;
    const page = window.location.pathname;
    const keep = () =>
      page === window.location.pathname && history.replaceState(history.state, "", this.#link());
    this.addressTimer = setTimeout(keep, ADDRESS_DELAY_MS);
  }

  destroy() {
    clearTimeout(this.addressTimer);
    this.#closing.abort();
    this.playback.stop();
    this.scene.plot.destroy();
    this.root.remove();
  }
}
