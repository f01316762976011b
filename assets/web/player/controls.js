// The player's buttons and keys. Both call the same named actions.

import { h, icon } from "./dom.js";
import { CAMERAS } from "./presets.js";

export const RATES = [0.25, 0.5, 0.75, 1];

const SHOWN_CAMERAS = 3;

const hasPlayers = (rally) => rally.players.length;

export const LAYERS = {
  whole: { group: "In 3D", title: "Whole rally", on: false },
  labels: { group: "In 3D", title: "Label", on: true },
  axes: { group: "In 3D", title: "Spin axis", on: true },
  ghost: { group: "In 3D", title: "Path without spin", on: false },
  answers: {
    group: "In 3D",
    title: "Usual answers",
    on: false,
    needs: (rally) => rally.answers_url,
  },
  players: { group: "In 3D", title: "Players", on: true, needs: hasPlayers },
  videoPath: { group: "On the video", title: "Ball path", on: true },
  videoPlayers: { group: "On the video", title: "Skeletons", on: false, needs: hasPlayers },
  videoCourt: { group: "On the video", title: "Lines", on: false },
};

const KEYS = [
  ["Space", "Play or pause", { " ": ["toggle"], k: ["toggle"] }],
  ["← →", "One frame", { ArrowLeft: ["step", -1], ArrowRight: ["step", 1] }],
  ["J L", "One stroke", { j: ["stroke", -1], l: ["stroke", 1] }],
  ["P N", "Previous or next rally", { p: ["rally", -1], n: ["rally", 1] }],
  ["− +", "Slower or faster", { "-": ["faster", -1], "+": ["faster", 1], "=": ["faster", 1] }],
  ["1 to 7", "Cameras", Object.fromEntries(CAMERAS.map((name, n) => [n + 1, ["look", name]]))],
  ["R", "Loop", { r: ["loop"] }],
  ["O", "Ball path on the video", { o: ["layer", "videoPath"] }],
  ["M", "Sound", { m: ["mute"] }],
  ["S", "Large 3D scene", { s: ["stage"] }],
  ["F", "Full screen", { f: ["fullScreen"] }],
];
const BINDINGS = Object.assign({}, ...KEYS.map((row) => row[2]));

export function listenToKeys(root, actions, signal) {
  const onKey = (event) => {
    const { key, target } = event;
    const isTyping = target.closest("input:not([type=range]), textarea, select, [role=dialog]");
    const isPressing =
      key === " " &&
      target.closest("button, a, summary") &&
      target.matches(":focus-visible") &&
      !root.contains(target);
    if (isTyping || isPressing || event.ctrlKey || event.metaKey || event.altKey) return;
    const [name, argument] = BINDINGS[key] ?? BINDINGS[key.toLowerCase()] ?? [];
    if (!name) return;
    event.preventDefault();
    // Streamlit has shortcuts of its own on some of these keys.
    event.stopPropagation();
    actions[name](argument);
  };
  window.addEventListener("keydown", onKey, { signal, capture: true });
}

const button = (title, onclick, ...content) =>
  h("button", { type: "button", title, "aria-label": title, onclick }, ...content);
const chip = (onclick, text) => h("button", { type: "button", onclick }, text);
const press = (element, isPressed) => element.setAttribute("aria-pressed", isPressed);
const group = (title, ...children) =>
  h("div", { class: "tt-group", role: "group", "aria-label": title }, ...children);
const menu = (title, items) =>
  h("details", { class: "tt-menu" }, h("summary", {}, title, icon("menu")), h("div", {}, items));

export class Controls {
  constructor(actions, isLinked) {
    this.play = button("Play", () => actions.toggle());
    this.play.className = "tt-play";
    this.previous = button("Previous rally", () => actions.rally(-1), icon("previous"));
    this.next = button("Next rally", () => actions.rally(1), icon("next"));
    this.loop = button("Loop", () => actions.loop(), icon("loop"));
    this.sound = button("Sound", () => actions.mute());
    this.onward = chip(() => actions.onward(), "Play on");
    this.onward.title = "Go on to the next rally when this one ends";
    this.rates = RATES.map((rate) => chip(() => actions.rate(rate), `${rate}×`));
    this.cameras = CAMERAS.map((name) => chip(() => actions.look(name)));
    this.layers = Object.entries(LAYERS).map(([name, { title }]) =>
      chip(() => actions.layer(name), title),
    );
    this.stage = button(
      "Large 3D scene",
      () => actions.stage(),
      icon("stage"),
      h("span", {}, "Large 3D"),
    );
    this.copied = h("span", { role: "status" }, "Copy link");
    this.element = h(
      "div",
      { class: "tt-controls" },
      this.#transport(actions, isLinked),
    );
  }

  #transport(actions, isLinked) {
    const keys = KEYS.flatMap(([key, meaning]) => [h("dt", {}, key), h("dd", {}, meaning)]);
    return h(
      "div",
      { class: "tt-row" },
      group(
        "Playback",
        isLinked && this.previous,
        button("Back one frame", () => actions.step(-1), icon("back")),
        this.play,
        button("Forward one frame", () => actions.step(1), icon("forward")),
        isLinked && this.next,
      ),
      group("Speed", this.rates),
      group("Repeat", this.loop, isLinked && this.onward, this.sound),
      this.#views(),
      group(
        "Share and view",
        this.stage,
        isLinked && button("Copy link", () => actions.copyLink(), icon("link"), this.copied),
        h(
          "details",
          { class: "tt-keys" },
          h("summary", { title: "Keyboard shortcuts" }, icon("keys")),
          h("dl", {}, keys),
        ),
        document.fullscreenEnabled &&
          button("Full screen", () => actions.fullScreen(), icon("full")),
      ),
    );
  }

  /** The cameras that people use most. The others, and the layers, are in two menus. */
  #views() {
    const names = Object.keys(LAYERS);
    const titles = [...new Set(Object.values(LAYERS).map((layer) => layer.group))];
    const within = (title) => [
      h("span", { class: "tt-group-title" }, title),
      ...this.layers.filter((_, n) => LAYERS[names[n]].group === title),
    ];
    const others = menu("More views", this.cameras.slice(SHOWN_CAMERAS));
    others.lastChild.addEventListener("click", () => (others.open = false));
    const layers = menu("Show", titles.flatMap(within));
    const views = group("Camera and layers", this.cameras.slice(0, SHOWN_CAMERAS), others, layers);
    views.classList.add("tt-views");
    return views;
  }

  /** All but the one that holds `target`. */
  closeMenus(target) {
    for (const one of this.element.querySelectorAll("details")) one.open &&= one.contains(target);
  }

  show({ playback, rally, camera, layers, isLarge, isLooping, goesOn, hasPrevious, hasNext }) {
    const verb = playback.playing ? "Pause" : "Play";
    if (this.play.title !== verb || !this.play.firstChild)
      this.play.replaceChildren(icon(verb.toLowerCase()));
    Object.assign(this.play, { title: verb, ariaLabel: verb });
    this.sound.replaceChildren(icon(playback.muted ? "muted" : "sound"));
    this.previous.disabled = !hasPrevious;
    this.next.disabled = !hasNext;
    press(this.stage, isLarge);
    press(this.loop, isLooping);
    press(this.onward, goesOn);
    this.rates.forEach((element, n) => press(element, RATES[n] === playback.rate));
    const titles = [
      "As filmed",
      "Side",
      "Top",
      `Behind ${rally.names.A}`,
      `Behind ${rally.names.B}`,
      `Eyes of ${rally.names.A}`,
      `Eyes of ${rally.names.B}`,
    ];
    this.cameras.forEach((element, n) => {
      element.textContent = titles[n];
      press(element, CAMERAS[n] === camera);
    });
    Object.entries(LAYERS).forEach(([name, { needs }], n) => {
      this.layers[n].hidden = Boolean(needs) && !needs(rally);
      press(this.layers[n], layers[name]);
    });
  }
}
