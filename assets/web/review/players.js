// Who is who: pictures of each player with a name and a playing hand, and the result if it is known.

import { dot, h } from "../player/dom.js";

const SIDES = ["A", "B"];

/** It is loaded only when in sight, and leaves no broken frame if it cannot be made. */
export function portrait(src, alt) {
  const onerror = ({ target }) => (target.hidden = true);
  return h("img", { class: "tt-portrait", loading: "lazy", src, alt, onerror });
}

/** What the user is typing is left alone. */
function fill(input, value) {
  if (input !== document.activeElement) input.value = value;
}

/** Returns the element that chooses a side's playing hand, and the function that updates it. */
export function handChooser(side, correct) {
  const [label, asSeen] = [h("span"), h("option", { value: "" })];
  const options = ["right", "left"].map((value) => h("option", { value }, `Plays ${value}-handed`));
  const select = h("select", {}, asSeen, options);
  select.onchange = () => correct({ do: "hand", label: side, hand: select.value || null });
  const element = h("label", { class: "tt-field" }, label, select);
  function update({ names, players: { hands, given_hands, is_doubles } }) {
    // Partners are not told apart, so neither has a hand of their own.
    element.hidden = is_doubles;
    label.textContent = `Hand of ${names[side]}`;
    const seen = !given_hands[side] && hands[side];
    asSeen.textContent = seen ? `Seen ${seen}-handed` : "As analysed";
    select.value = given_hands[side] ?? "";
  }
  return { element, update };
}

function card(side, correct) {
  const pictures = h("div", { class: "tt-portraits" });
  const offers = h("div", { class: "tt-row" });
  const hand = handChooser(side, correct);
  const fields = [side, `${side}2`].map((label) => {
    const input = h("input", { maxlength: 200, autocomplete: "off", enterkeyhint: "next" });
    input.onchange = () => correct({ do: "name", label, name: input.value });
    const title = h("span");
    return { label, input, title, element: h("label", { class: "tt-field" }, title, input) };
  });
  const inputs = fields.map((field) => field.element);
  const element = h("div", { class: "tt-person" }, pictures, inputs, offers, hand.element);

  function update(state) {
    const { given, on_board, board_rows, is_doubles, portraits } = state.players;
    if (pictures.dataset.urls !== portraits[side].join()) {
      pictures.dataset.urls = portraits[side].join();
      pictures.replaceChildren(...portraits[side].map((url) => portrait(url, `Player ${side}`)));
    }
    for (const { label, input, title, element } of fields) {
      element.hidden = label !== side && !is_doubles;
      title.replaceChildren(dot(state.colours[side]), `Player ${label}`);
      input.placeholder = on_board[label] ?? "Name";
      fill(input, given[label] ?? "");
    }
    const untied = on_board[side] ? [] : board_rows;
    const offer = (name) =>
      h(
        "button",
        { type: "button", class: "tt-button", onclick: () => correct({ do: "name", label: side, name }) },
        `This is ${name}`,
      );
    offers.replaceChildren(...untied.map(offer));
    hand.update(state);
  }
  return { element, update };
}

/** `correct` takes an action. `goOn` is called when the user is done here. */
export function playersForm(correct, goOn) {
  const cards = SIDES.map((side) => card(side, correct));
  const result = h("input", { maxlength: 200, autocomplete: "off", placeholder: "11-7 9-11 11-4" });
  result.onchange = () => correct({ do: "result", result: result.value });
  const resultField = h(
    "label",
    { class: "tt-field" },
    h("span", {}, "The result, if you know it. It leaves fewer doubts."),
    result,
  );
  const swap = h(
    "button",
    { type: "button", class: "tt-button", onclick: () => correct({ do: "swap" }) },
    "Swap the players",
  );
  const submit = h("button", { class: "tt-button tt-primary" }, "Continue");
  const element = h(
    "form",
    { class: "tt-players" },
    cards.map((one) => one.element),
    resultField,
    h("div", { class: "tt-row" }, swap, submit),
  );
  element.onsubmit = (event) => {
    event.preventDefault();
    document.activeElement.blur();
    goOn();
  };

  function update(state) {
    for (const one of cards) one.update(state);
    resultField.hidden = state.result === null;
    // A result that was refused stays, to be mended.
    if (result.dataset.saved !== state.result) fill(result, state.result ?? "");
    result.dataset.saved = state.result;
  }
  return { element, update };
}
