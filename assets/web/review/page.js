// The review: who is who, the doubts, all the points, and the whole video. An answer moves the
// page on at once, and the score follows when the server has taken it.

import { h, icon } from "../player/dom.js";
import {
  actionsFor,
  clock,
  endingOf,
  holds,
  isDoubt,
  isSame,
  itemAt,
  itemsOf,
  placesBetween,
} from "./items.js";
import { Outbox } from "./outbox.js";
import { Answers, keyed, sheetOf, sidesInOrder } from "./panel.js";
import { handChooser, playersForm } from "./players.js";
import { Screen } from "./screen.js";
import { Timeline } from "./timeline.js";

const STEPS = { players: "Players", doubts: "Doubts", all: "All points", video: "Whole video" };
const SKIP_S = 2;
const RATES = [1, 2, 4, 0.5];
// A pause is searched at this speed.
const PAUSE_RATE = 2;
// Nobody judges a point faster, so until then a better question may take its place.
const UNSEEN_MS = 600;

class Review {
  constructor(parent, { url, match_url, step, t_s }, askForFilm) {
    this.wanted = { step, t_s };
    this.state = this.step = this.item = this.marked_s = null;
    this.skipped = [];
    this.outbox = new Outbox(url, this.take.bind(this), this.refuse.bind(this));
    this.screen = new Screen(() => this.followVideo());
    this.timeline = new Timeline(
      (t_s) => this.screen.hover(t_s),
      (t_s) => this.seek(t_s),
    );
    this.answers = new Answers((answer) => this.answer(answer));
    const correct = (action) => this.correct([action]);
    this.players = playersForm(correct, () => this.open("doubts"));
    this.hands = ["A", "B"].map((side) => handChooser(side, correct));
    parent.append((this.root = this.build(match_url, askForFilm)));
    // A button that kept the focus after a click would take the next Enter or Space for itself.
    this.root.onclick = ({ target, detail }) =>
      (detail || target.closest("nav")) && target.closest("button")?.blur();
    this.listeners = new AbortController();
    const { signal } = this.listeners;
    document.addEventListener("keydown", (event) => this.press(event), { signal });
    window.addEventListener("pagehide", () => this.outbox.flush(), { signal });
    this.outbox.send(true);
  }

  build(match_url, askForFilm) {
    const { screen } = this;
    const tab = ([step, title]) => [step, h("button", { onclick: () => this.open(step) }, title)];
    const control = (name, onclick, ...content) =>
      h("button", { "aria-label": name, title: name, onclick }, ...content);
    const nextRate = () => RATES[(RATES.indexOf(screen.rate) + 1) % RATES.length];
    this.tabs = Object.fromEntries(Object.entries(STEPS).map(tab));
    this.tabs.doubts.append(" ", (this.doubts = h("span", { class: "tt-badge" })));
    this.problem = h("p", { class: "tt-notice tt-error", role: "alert", hidden: "" });
    this.warnings = h("div", { class: "tt-warnings" });
    this.play = control("Play or pause", () => screen.toggle());
    this.rate = control("Speed", () => screen.set({ rate: nextRate() }));
    this.sound = control("Sound", () => screen.set({ isMuted: !screen.isMuted }));
    this.clock = h("span", { class: "tt-clock" });
    this.undoButton = keyed("Undo", "U", () => this.undo());
    this.tools = {
      add: keyed("Add a point", "P", () => this.mark()),
      split: keyed("Split here", "X", () => this.edit("split")),
      join: keyed("Join with the next", "J", () => this.edit("join")),
      start: keyed("A new match starts here", null, () => this.edit("start")),
    };
    this.verdict = h("h2");
    this.remaining = h("p");
    this.sheet = h("div", { class: "tt-standing" });
    this.others = h("div", { class: "tt-row" });
    const controls = h(
      "div",
      { class: "tt-transport" },
      control("Previous", () => this.move(-1), icon("previous")),
      control(`${SKIP_S} seconds back`, () => this.seek(screen.t_s - SKIP_S), icon("back")),
      this.play,
      control(`${SKIP_S} seconds on`, () => this.seek(screen.t_s + SKIP_S), icon("forward")),
      control("Next", () => this.move(1), icon("next")),
      this.clock,
      this.rate,
      this.sound,
    );
    this.again = keyed("See the skipped ones", null, () => this.open("doubts"));
    this.agree = keyed("", null, () => this.correct([{ do: "confirm" }]));
    this.ending = h(
      "div",
      { class: "tt-ending tt-asked", role: "status" },
      this.verdict,
      this.remaining,
      h("div", { class: "tt-row" }, this.agree),
      h(
        "div",
        { class: "tt-row" },
        h("button", { class: "tt-button tt-primary", onclick: askForFilm }, "Make a film"),
        h("a", { class: "tt-button", "data-page": "", href: match_url }, "Go to the match"),
        this.again,
      ),
    );
    const moves = [keyed("Back", ",", () => this.move(-1)), keyed("Skip", ".", () => this.move(1))];
    const panel = h(
      "div",
      { class: "tt-panel" },
      this.answers.element,
      this.ending,
      h("div", { class: "tt-row tt-tools" }, Object.values(this.tools)),
      h("div", { class: "tt-row tt-moves" }, this.undoButton, moves),
      this.sheet,
      h("div", { class: "tt-row tt-tools" }, ...this.hands.map((hand) => hand.element)),
      this.others,
    );
    const deck = h("div", { class: "tt-deck" }, screen.element, this.timeline.element, controls);
    return h(
      "div",
      { class: "tt-review" },
      h("nav", { "aria-label": "Steps of the review" }, Object.values(this.tabs)),
      this.problem,
      this.warnings,
      this.players.element,
      h("div", { class: "tt-watching" }, deck, panel),
    );
  }

  /** A new state of the match has come. */
  take(state) {
    this.state = state;
    this.items = itemsOf(state);
    this.screen.setMatch(state);
    this.timeline.setMatch(state, this.items);
    if (!this.outbox.pending.length) {
      for (const part of [this.players, ...this.hands]) part.update(state);
    }
    this.sheet.replaceChildren(sheetOf(state));
    this.warnings.replaceChildren(
      ...state.warnings.map((text) => h("p", { class: "tt-notice tt-warning" }, text)),
    );
    const other = ({ title, url }) => h("a", { "data-page": "", href: url }, `Review ${title}`);
    this.others.replaceChildren(...state.others.map(other));
    if (!this.step) return this.openFirst();
    if (this.isStale) this.problem.hidden = true;
    this.isStale = false;

    const fresh = this.items.find((item) => isSame(item, this.item));
    const isOpen = !this.item || (!this.isChosen && performance.now() < this.since + UNSEEN_MS);
    if (this.step === "doubts" && isOpen) return this.ask(this.openDoubts()[0], true);
    if (this.step === "video") this.item = this.itemHere();
    else if (fresh) this.item = fresh;
    if (this.isAsking) this.screen.expect(this.expected_s);
    this.draw();
  }

  openFirst() {
    const { step, t_s } = this.wanted;
    const isNamed = Object.keys(this.state.players.given).length > 0;
    const usual = t_s !== null ? "video" : isNamed ? "doubts" : "players";
    this.screen.t_s = t_s ?? this.state.start_s;
    this.open(Object.hasOwn(STEPS, step) ? step : usual, t_s);
    if (this.step === "video" && t_s !== null) this.screen.toggle(true);
  }

  refuse(text, step) {
    this.problem.textContent = text;
    this.problem.hidden = false;
    // Trouble that no answer caused is over as soon as the server answers again.
    this.isStale = !step;
    if (step?.step) this.goBack(step);
  }

  get isAsking() {
    return this.step === "doubts" || this.step === "all";
  }

  open(step, t_s = null) {
    if (!this.state) return;
    this.enter(step);
    this.skipped = [];
    if (step === "doubts") this.ask(this.openDoubts()[0]);
    else if (step === "all") this.ask(this.inOrder().find((item) => item.end_s > (t_s ?? 0)));
    else if (step === "video") this.screen.seek(this.screen.t_s);
    this.draw();
  }

  enter(step) {
    this.step = step;
    this.item = this.marked_s = null;
    this.screen.release();
    this.screen.set({ isPlaying: false, rate: 1 });
    const address = new URL(location.href);
    address.searchParams.set("step", step);
    address.searchParams.delete("t");
    history.replaceState(history.state, "", address);
  }

  /** The doubts that have no answer yet, the most informative first. */
  openDoubts(skipped = this.skipped) {
    const answered = this.outbox.pending.filter((step) => this.outbox.done.includes(step));
    const settled = [...skipped, ...answered.map((step) => step.answered)];
    return this.items
      .filter((item) => isDoubt(item) && !settled.some((other) => isSame(item, other)))
      .sort((one, other) => one.rank - other.rank);
  }

  inOrder() {
    return this.items.filter((item) => isDoubt(item) || (item.kind === "point" && !item.left_out));
  }

  get following() {
    const { item } = this;
    if (!item) return undefined;
    if (this.step === "doubts") return this.openDoubts().find((other) => !isSame(other, item));
    return this.inOrder().find((other) => other.start_s > item.start_s && !isSame(other, item));
  }

  get expected_s() {
    return this.following ? endingOf(this.following)[0] : null;
  }

  /** Play an item's ending, or with none say that the review is over. */
  ask(item = null, isUpdate = false) {
    const isPlayingIt = isUpdate && isSame(item, this.item);
    this.item = item;
    this.isChosen = false;
    if (isPlayingIt) this.screen.expect(this.expected_s);
    else if (item) {
      this.since = isUpdate ? -Infinity : performance.now();
      this.screen.rate = item.kind === "missing" ? PAUSE_RATE : 1;
      this.screen.repeat(...endingOf(item), this.expected_s);
    } else this.screen.toggle(false);
    this.draw();
  }

  correct(actions, answered = null) {
    const { step, item, screen, marked_s } = this;
    this.problem.hidden = true;
    if (actions.length) this.outbox.add({ actions, answered, step, item, t_s: screen.t_s, marked_s });
    this.draw();
  }

  answer(answer) {
    const { item, following } = this;
    const button = { let: this.answers.let, none: this.answers.none }[answer];
    if (!item || button?.disabled) return;
    this.correct(actionsFor(item, answer, this.screen.t_s, this.items), item);
    this.marked_s = null;
    if (this.isAsking) this.ask(following);
    else this.followVideo();
  }

  /** Agree with what the page shows. */
  confirm() {
    const { kind, winner, is_let, left_out } = this.item ?? {};
    const shown = winner ?? (is_let ? "let" : left_out || kind === "missing" ? "none" : null);
    if (shown) this.answer(shown);
  }

  undo() {
    if (this.undoButton.disabled) return;
    this.problem.hidden = true;
    const step = this.outbox.undo();
    if (step) this.goBack(step);
    this.draw();
  }

  goBack({ step, item, t_s, marked_s }) {
    if (step !== this.step) this.enter(step);
    this.marked_s = marked_s;
    if (this.isAsking) this.choose(item);
    else if (step === "video") this.screen.seek(t_s);
    this.draw();
  }

  /** The user wants this item, whether or not it is in doubt. */
  choose(item) {
    this.ask(item);
    this.isChosen = true;
  }

  /** To the next thing to look at, or back to the one before. */
  move(way) {
    const { item, screen } = this;
    if (this.step === "video") {
      const starts_s = this.items.map((one) => one.start_s + 0.1);
      const earlier_s = starts_s.findLast((t_s) => t_s < screen.t_s - 1);
      screen.seek((way > 0 ? starts_s.find((t_s) => t_s > screen.t_s + 0.05) : earlier_s) ?? screen.t_s);
    } else if (way > 0) {
      if (item) this.skipped.push(item);
      if (item) this.ask(this.following);
    } else {
      const before = (one) => one.start_s < (item?.start_s ?? Infinity);
      const skipped = this.step === "doubts" && this.skipped.pop();
      const earlier = skipped || this.inOrder().findLast(before);
      if (earlier) this.choose(earlier);
    }
  }

  /** Near the item in question it is still that one which is asked about. */
  seek(t_s) {
    const { item, screen } = this;
    if (this.isAsking) {
      if (item && holds({ start_s: item.start_s - SKIP_S, end_s: endingOf(item)[1] }, t_s)) {
        this.isChosen = true;
      } else this.enter("video");
    }
    screen.seek(t_s);
    this.draw();
  }

  mark() {
    this.marked_s = this.marked_s === null ? this.screen.t_s : null;
    this.screen.toggle(this.marked_s !== null);
    this.draw();
  }

  edit(what) {
    if (!this.tools[what].disabled) this.correct([{ do: what, at_s: this.screen.t_s }]);
  }

  itemHere() {
    const { marked_s, screen } = this;
    if (marked_s === null) return itemAt(this.items, screen.t_s);
    const [start_s, end_s] = [marked_s, screen.t_s].sort((one, other) => one - other);
    return { kind: "new", start_s, end_s, places: placesBetween(this.state.points, start_s) };
  }

  /** Called for every frame, so it changes only what has changed. */
  followVideo() {
    const { screen, item } = this;
    if (!this.step) return;
    if (this.step === "video") this.item = this.itemHere();
    const isMarking = this.item?.kind === "new";
    if (this.item !== item && !(isMarking && item?.start_s === this.item.start_s)) this.draw();
    this.timeline.show(screen.t_s, isMarking ? this.item : null);
    const shown = [clock(screen.t_s), screen.isPlaying, screen.rate, screen.isMuted].join();
    if (shown === this.shownTransport) return;
    this.shownTransport = shown;
    this.clock.textContent = `${clock(screen.t_s)} / ${clock(this.state.end_s)}`;
    this.rate.textContent = `${screen.rate}×`;
    // An icon that is replaced under a finger would swallow the tap.
    const show = (button, name) =>
      button.querySelector(`.tt-icon-${name}`) ?? button.replaceChildren(icon(name));
    show(this.play, screen.isPlaying ? "pause" : "play");
    show(this.sound, screen.isMuted ? "muted" : "sound");
  }

  draw() {
    const { state, item, outbox, tools } = this;
    if (!this.step) return;
    const doubts = this.openDoubts([]).length;
    const isSaving = outbox.pending.length > 0;
    const isOver = this.isAsking && !item;
    Object.assign(this.root.dataset, { step: this.step, saving: isSaving });
    for (const [step, tab] of Object.entries(this.tabs)) {
      tab.setAttribute("aria-current", step === this.step && "step");
    }
    this.doubts.textContent = doubts;
    this.answers.element.hidden = isOver;
    this.answers.show(state, item, this.isAsking);
    this.ending.hidden = !isOver;
    const left = doubts === 1 ? "1 doubt remains" : `${doubts || "No"} doubts remain`;
    this.verdict.textContent = isSaving ? "Counting…" : left;
    this.remaining.textContent = state.is_analysing
      ? "The analysis is still running, so more may come."
      : "Compare the score with what you remember.";
    const points = state.points.filter((point) => !point.left_out);
    const isUnsure = points.some((point) => point.is_likely && (point.score || !state.sheet));
    this.agree.textContent = state.sheet ? "The score is right" : "The video starts at the first point";
    this.agree.hidden = !isUnsure || state.result === null || doubts > 0 || isSaving;
    this.again.hidden = !doubts || isSaving;
    this.undoButton.disabled = !(state.can_undo || outbox.done.length);
    tools.add.firstChild.textContent = this.marked_s === null ? "Add a point" : "Do not add it";
    tools.split.disabled = tools.join.disabled = item?.kind !== "point" || Boolean(item.left_out);
  }

  press(event) {
    const { target, key } = event;
    const isTyping = target.closest?.("input:not([type=range]), select, textarea");
    const isUndo = (event.ctrlKey || event.metaKey) && key === "z";
    const isModified = !isUndo && (event.ctrlKey || event.metaKey || event.altKey);
    const presses = ["Enter", " "].includes(key) && target.closest?.("button, a");
    if (isTyping || isModified || presses || document.querySelector("[role=dialog]")) return;
    const act = isUndo ? () => this.undo() : this.keys[key.length > 1 ? key : key.toLowerCase()];
    if (!act) return;
    event.preventDefault();
    // A key that is held down must not answer for points that nobody has seen.
    if (!event.repeat || (this.step === "video" && key.startsWith("Arrow"))) act();
  }

  get keys() {
    if (!this.step) return {};
    if (this.step === "players") return { u: () => this.undo() };
    const { screen, item } = this;
    const [first, second] = sidesInOrder(item).map((side) => () => this.answer(side));
    const everywhere = {
      a: () => this.answer("A"),
      b: () => this.answer("B"),
      l: () => this.answer("let"),
      n: () => this.answer("none"),
      u: () => this.undo(),
      ",": () => this.move(-1),
      ".": () => this.move(1),
      " ": () => screen.toggle(),
    };
    if (this.step === "video") {
      return {
        ...everywhere,
        ArrowLeft: () => screen.seek(screen.t_s - SKIP_S),
        ArrowRight: () => screen.seek(screen.t_s + SKIP_S),
        p: () => this.mark(),
        x: () => this.edit("split"),
        j: () => this.edit("join"),
      };
    }
    const isEndOn = ["near", "far"].includes(item?.places?.A);
    return {
      ...everywhere,
      ...(isEndOn && { ArrowUp: first, ArrowDown: second }),
      ArrowLeft: first,
      ArrowRight: second,
      Enter: () => this.confirm(),
      w: () => item && this.seek(item.start_s),
    };
  }

  destroy() {
    this.listeners.abort();
    this.outbox.close();
    this.screen.destroy();
    this.root.remove();
  }
}

export function mount(parent, data, send) {
  return new Review(parent, data, () => send("film"));
}
