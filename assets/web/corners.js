// Handles over a frame, to be dragged onto the table's landmarks. Places are shares of the picture.

import { landmarkChooser } from "./landmarks.js";
import { clamp, freshContext, h } from "./player/dom.js";

// A mark may lie this far outside the picture; the styles leave room for it.
const OUTSIDE = 0.05;
const MAGNIFICATION = 4;
const NUDGES = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

const within = (place) => place.map((share) => clamp(share, -OUTSIDE, 1 + OUTSIDE));

export function mount(parent, { can_edit, diagram, landmarks, fewest }, send) {
  let marks = [];
  let shown = null;
  let isChanged = false;
  const picture = h("img", { alt: "A frame of the video", draggable: "false" });
  const outline = h("canvas");
  const loupe = h("div", { class: "tt-loupe", hidden: "" });
  const handles = can_edit ? landmarks.map(handle) : [];
  const chooser = can_edit && landmarkChooser(diagram, landmarks, toggle);
  const submit = h("button", {
    class: "tt-button tt-primary",
    onclick: () => send(chosen().map(({ name, place }) => [name, ...place])),
  });
  const root = h(
    "div",
    { class: "tt-corners" },
    can_edit && submit,
    h("div", { class: "tt-corners-room" }, h("div", {}, picture, outline, handles, loupe)),
    can_edit && chooser.element,
  );

  const chosen = () => marks.filter((mark) => mark.is_on);
  const areCorners = () => marks.every((mark) => mark.is_on === mark.is_corner);

  function handle({ is_corner, label }, index) {
    const name = is_corner ? `Corner ${index + 1}` : `Mark ${index + 1}: ${label}`;
    const element = h("button", { class: "tt-handle", "aria-label": name }, h("b", {}, index + 1));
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
      const [u, v] = marks[index].place;
      move(index, u + right / picture.naturalWidth, v + down / picture.naturalHeight);
    };
    element.onblur = element.onlostpointercapture = () => (loupe.hidden = true);
    return element;
  }

  function toggle(index) {
    marks[index].is_on = !marks[index].is_on;
    isChanged = true;
    draw();
  }

  function move(index, ...place) {
    marks[index].place = within(place);
    isChanged = true;
    magnify(marks[index].place);
    draw();
  }

  /** A finger hides the very point that it places. */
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
    if (!can_edit) return;
    marks.forEach(({ place: [u, v], is_on }, n) => {
      handles[n].hidden = !is_on;
      Object.assign(handles[n].style, { left: `${100 * u}%`, top: `${100 * v}%` });
    });
    chooser.show(marks);
    submit.disabled = !isChanged || chosen().length < fewest;
    submit.textContent = `Analyse again with these ${areCorners() ? "corners" : "marks"}`;
    const context = freshContext(outline);
    if (!isChanged || !areCorners()) return;
    context.beginPath();
    for (const { place: [u, v] } of chosen()) {
      context.lineTo(u * outline.clientWidth, v * outline.clientHeight);
    }
    context.closePath();
    Object.assign(context, { strokeStyle: "#ff8a3d", lineWidth: 2 }).stroke();
  }

  function update(data) {
    if (data.picture === shown) return;
    picture.src = shown = data.picture;
    loupe.style.backgroundImage = `url(${shown})`;
    marks = data.landmarks.map((mark) => ({ ...mark, place: within(mark.place) }));
    isChanged = false;
    if (can_edit && !areCorners()) chooser.element.open = true;
    draw();
  }

  parent.append(root);
  return { update, destroy: () => root.remove() };
}
