// Four handles over a frame, to be dragged onto the corners. Places are shares of the picture.

import { clamp, freshContext, h } from "./player/dom.js";

// A corner may lie this far outside the picture; the styles leave room for it.
const OUTSIDE = 0.05;
const MAGNIFICATION = 4;
const NUDGES = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export function mount(parent, { can_edit }, send) {
  let corners = [];
  let shown = null;
  const picture = h("img", { alt: "A frame of the video", draggable: "false" });
  const outline = h("canvas");
  const loupe = h("div", { class: "tt-loupe", hidden: "" });
  const handles = can_edit ? [0, 1, 2, 3].map(handle) : [];
  const submit = h(
    "button",
    { class: "tt-button tt-primary", disabled: "", onclick: () => send(corners) },
    "Analyse again with these corners",
  );
  const root = h(
    "div",
    { class: "tt-corners" },
    h("div", { class: "tt-corners-room" }, h("div", {}, picture, outline, handles, loupe)),
    can_edit && submit,
  );

  function handle(index) {
    const element = h("button", { class: "tt-handle", "aria-label": `Corner ${index + 1}` });
    element.onpointerdown = (event) => element.setPointerCapture(event.pointerId);
    element.onpointermove = ({ pointerId, clientX, clientY }) => {
      if (!element.hasPointerCapture(pointerId)) return;
      const { left, top, width, height } = picture.getBoundingClientRect();
      move(index, (clientX - left) / width, (clientY - top) / height);
    };
    element.onkeydown = (event) => {
      const [right, down] = NUDGES[event.key] ?? [];
      if (right === undefined) return;
      event.preventDefault();
      move(
        index,
        corners[index][0] + right / picture.naturalWidth,
        corners[index][1] + down / picture.naturalHeight,
      );
    };
    element.onblur = element.onlostpointercapture = () => (loupe.hidden = true);
    return element;
  }

  function move(index, ...place) {
    corners[index] = place.map((share) => clamp(share, -OUTSIDE, 1 + OUTSIDE));
    submit.disabled = false;
    magnify(corners[index]);
    draw();
  }

  /** A finger hides the very corner that it places. */
  function magnify([u, v]) {
    loupe.hidden = false;
    const [width, height] = [
      MAGNIFICATION * picture.clientWidth,
      MAGNIFICATION * picture.clientHeight,
    ];
    const half = loupe.clientWidth / 2;
    Object.assign(loupe.style, {
      left: u > 0.5 ? "8px" : "auto",
      right: u > 0.5 ? "auto" : "8px",
      backgroundSize: `${width}px ${height}px`,
      backgroundPosition: `${half - u * width}px ${half - v * height}px`,
    });
  }

  function draw() {
    handles.forEach(({ style }, n) =>
      Object.assign(style, { left: `${100 * corners[n][0]}%`, top: `${100 * corners[n][1]}%` }),
    );
    const context = freshContext(outline);
    if (submit.disabled) return;
    context.beginPath();
    for (const [u, v] of corners) context.lineTo(u * outline.clientWidth, v * outline.clientHeight);
    context.closePath();
    Object.assign(context, { strokeStyle: "#ff8a3d", lineWidth: 2 }).stroke();
  }

  function update(data) {
    if (data.picture === shown) return;
    picture.src = shown = data.picture;
    loupe.style.backgroundImage = `url(${shown})`;
    corners = data.corners.map((corner) =>
      corner.map((share) => clamp(share, -OUTSIDE, 1 + OUTSIDE)),
    );
    submit.disabled = true;
    draw();
  }

  parent.append(root);
  return { update, destroy: () => root.remove() };
}
