// A drawing of the table on which the user chooses the landmarks that the picture shows.

import { h } from "./player/dom.js";

export function landmarkChooser(diagram, landmarks, toggle) {
  const buttons = landmarks.map(({ label, in_diagram: [u, v] }, index) =>
    h(
      "button",
      {
        "aria-label": label,
        title: label,
        style: `left:${100 * u}%;top:${100 * v}%`,
        onclick: () => toggle(index),
      },
      index + 1,
    ),
  );
  const element = h(
    "details",
    { class: "tt-landmarks" },
    h("summary", {}, "A corner is hidden or out of the picture"),
    h(
      "p",
      {},
      "Switch on four or more points that you can see, as far apart as possible, and switch off " +
        "the others. Then drag each number onto its point. Either end can be the near one.",
    ),
    h("div", {}, h("img", { src: diagram, alt: "" }), buttons),
  );
  const show = (marks) =>
    marks.forEach(({ is_on }, n) => buttons[n].setAttribute("aria-pressed", is_on));
  return { element, show };
}
