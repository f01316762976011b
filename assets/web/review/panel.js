// Beside the video: what is being asked, the buttons that answer it, and the score so far.

import { dot, h } from "../player/dom.js";
import { clock, isDoubt, titleOf } from "./items.js";
import { portrait } from "./players.js";

const PLACES = { left: "On the left", right: "On the right", near: "Near end", far: "Far end" };
const ARROWS = { left: "←", right: "→", near: "↓", far: "↑" };
const LIKELY = "Likely, but not sure";

/** A button that shows its key. */
export const keyed = (label, key, onclick) =>
  h("button", { class: "tt-button", onclick }, label, key && h("kbd", { "aria-hidden": true }, key));

/** A and B in the order of their buttons, which is that of the picture. */
export const sidesInOrder = (item) =>
  ["right", "near"].includes(item?.places?.A) ? ["B", "A"] : ["A", "B"];

const figure = (text, isLikely) =>
  isLikely ? h("span", { class: "tt-likely", title: LIKELY }, `≈${text}`) : String(text);

export class Answers {
  /** `answer` gets "A", "B", "let" or "none". */
  constructor(answer) {
    this.title = h("h2");
    this.hint = h("p");
    this.winners = Object.fromEntries(["A", "B"].map((side) => [side, winner(side, answer)]));
    this.let = keyed("Let", "L", () => answer("let"));
    this.none = keyed("No point", "N", () => answer("none"));
    this.sides = h("div", { class: "tt-winners" }, this.winners.A.element, this.winners.B.element);
    this.others = h("div", { class: "tt-row" }, this.let, this.none);
    const heading = h("div", { class: "tt-asked", "aria-live": "polite" }, this.title, this.hint);
    this.element = h("div", { class: "tt-answers" }, heading, this.sides, this.others);
  }

  /** `item` is null between points. Arrow keys answer only where they do not move the video. */
  show(state, item, hasArrows) {
    this.element.dataset.start = item?.start_s ?? "";
    this.title.replaceChildren(item ? titleOf(item) : "Between points", ...scoreOf(item));
    this.hint.textContent = hintFor(item, state);
    for (const [place, side] of sidesInOrder(item).entries()) {
      const key = hasArrows ? (ARROWS[item?.places?.[side]] ?? "←→"[place]) : side;
      this.winners[side].show(state, item, place, key);
    }
    this.let.disabled = item?.kind !== "point";
    this.none.disabled = !["point", "missing"].includes(item?.kind);
    this.let.setAttribute("aria-pressed", Boolean(item?.is_let));
    this.none.setAttribute("aria-pressed", Boolean(item?.left_out));
  }
}

function winner(side, answer) {
  const [picture, name, where, key] = [h("span"), h("b"), h("small"), h("kbd")];
  key.setAttribute("aria-hidden", true);
  const element = h(
    "button",
    { class: "tt-button tt-wins", "data-side": side, onclick: () => answer(side) },
    picture,
    h("span", {}, name, where),
    key,
  );
  function show({ names, colours, players }, item, place, keyName) {
    const [url] = players.portraits[side];
    if (url !== picture.dataset.url) picture.replaceChildren(url ? portrait(url, "") : "");
    picture.dataset.url = url;
    name.textContent = names[side];
    where.textContent = PLACES[item?.places?.[side]] ?? "";
    key.textContent = keyName;
    element.disabled = !item;
    element.style.order = place;
    element.style.setProperty("--side", colours[side]);
    element.setAttribute("aria-label", `${names[side]} won`);
    element.setAttribute("aria-pressed", item?.winner === side);
  }
  return { element, show };
}

function scoreOf(item) {
  if (!item?.score) return [];
  const [gamesA, gamesB, pointsA, pointsB] = item.score;
  const text = `${pointsA}–${pointsB} (${gamesA}–${gamesB})`;
  return [" ", h("small", {}, "at ", figure(text, item.is_likely))];
}

function hintFor(item, { names }) {
  if (!item) return "To add a point, first go to just before its serve.";
  if (item.kind === "new") return "Play on to its end, and then say who won it.";
  if (item.kind === "lost") return "If this was a point, say who won it.";
  if (item.kind === "missing") {
    return `The order of service suggests one from ${clock(item.start_s)} to ${clock(item.end_s)}.`;
  }
  if (item.left_out) return "If it was a point after all, say who won it.";
  const won = item.winner && `${isDoubt(item) ? "Probably won" : "Won"} by ${names[item.winner]}.`;
  const verdict = won || (item.is_let ? "A let." : "Who won it?");
  const threeD = item.is_searched ? " Looking for its 3D…" : item.has_3d ? "" : " It has no 3D.";
  return verdict + threeD;
}

/** The games won and each game's points, as a table. */
export function sheetOf({ sheet, names, colours }) {
  if (!sheet) return h("p", {}, "There is no score yet. Give the result under Players.");
  const cell = ({ points, is_likely }, row, attributes = {}) =>
    h("td", attributes, points ? figure(points[row], is_likely) : "–");
  const rows = ["A", "B"].map((side, row) =>
    h(
      "tr",
      {},
      h("th", { scope: "row" }, dot(colours[side]), names[side]),
      cell(sheet.won, row, { class: "tt-games" }),
      sheet.games.map((game) => cell(game, row)),
    ),
  );
  return h("table", { class: "tt-result", "aria-label": "Score" }, rows);
}
