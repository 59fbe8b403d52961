// Give each explorer's still its controls, which choose among frames drawn when the site was built.
// The still stays on the page, and is shown whenever a frame cannot be loaded.

function make(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function enliven(box) {
  const { folder, about, controls, seeds, readouts } = JSON.parse(box.dataset.frames);
  const still = box.previousElementSibling.querySelector(".cell_output");
  const row = make(box, "div", { className: "controls" });
  const image = make(box, "img", { alt: about, hidden: true });
  const status = make(box, "div", { role: "status" });
  const readout = make(status, "p");
  const lesson = make(status, "p", { className: "lesson" });
  let seed = 0, asked = 0, shown = 0;

  for (const control of [...controls].sort((a, b) => a.place - b.place)) {
    const label = make(row, "label");
    make(label, "span", { textContent: control.label });
    if (control.menu) {
      control.input = make(label, "select");
      control.stops.forEach((stop, i) => control.input.add(new Option(stop, i)));
    } else {
      control.input = make(label, "input", { type: "range", min: 0, max: control.stops.length - 1 });
      control.output = make(label, "span", { className: "value", ariaHidden: "true" });
    }
    control.input.addEventListener("input", show);
  }
  if (seeds > 1) {
    make(box, "button", { textContent: "New draws", onclick: () => show((seed = (seed + 1) % seeds)) });
  }
  make(box, "button", { textContent: "Reset", onclick: reset });

  function reset() {
    for (const control of controls) control.input.value = control.start;
    seed = 0;
    show();
  }

  function show() {
    let index = 0;
    for (const { input, output, stops } of controls) {
      index = index * stops.length + Number(input.value);
      if (output) output.textContent = input.ariaValueText = stops[input.value];
    }
    index = index * seeds + seed;
    const frame = new Image(), turn = ++asked;
    frame.onload = frame.onerror = (event) => {
      if (turn < shown) return; // a later frame came first
      shown = turn;
      const loaded = event.type === "load";
      if (loaded) image.src = frame.src;
      [image.hidden, still.hidden] = [!loaded, loaded];
      [readout.textContent, lesson.textContent] = loaded
        ? readouts[index]
        : ["", "This setting could not be loaded. The picture above is the starting one."];
    };
    frame.src = `${folder}/${index}.webp`;
  }

  reset();
}

addEventListener("DOMContentLoaded", () => document.querySelectorAll(".lecturekit-live").forEach(enliven));
