// Give each explorer's still its controls, which choose among frames drawn when the site was built.
// The still stays on the page, and is shown whenever a frame cannot be loaded.

const WAIT = 700; // milliseconds for a frame of Play, and of rest before a readout is announced

function make(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function makeControl(row, control) {
  const label = make(row, "label");
  make(label, "span", { textContent: control.label });
  if (control.menu) {
    control.input = make(label, "select");
    control.stops.forEach((stop, i) => control.input.add(new Option(stop, i)));
  } else {
    control.input = make(label, "input", { type: "range", min: 0, max: control.stops.length - 1 });
    control.output = make(label, "span", { className: "value", ariaHidden: "true" });
  }
  control.input.ariaLabel = control.spoken;
}

// The address holds each setting that is not the starting one, as ?explorer-1.n=500#explorer-1.
function readAddress(box, controls, seeds) {
  const query = new URLSearchParams(location.search);
  for (const { name, input, stops, start } of controls) {
    const place = stops.indexOf(query.get(`${box.id}.${name}`));
    input.value = place < 0 ? start : place;
  }
  const seed = Number(query.get(`${box.id}.draws`));
  return Number.isInteger(seed) && seed > 0 && seed < seeds ? seed : 0;
}

function writeAddress(box, controls, seed) {
  const address = new URL(location), query = address.searchParams;
  for (const { name, input, stops, start } of controls) {
    if (Number(input.value) === start) query.delete(`${box.id}.${name}`);
    else query.set(`${box.id}.${name}`, stops[input.value]);
  }
  if (seed) query.set(`${box.id}.draws`, seed);
  else query.delete(`${box.id}.draws`);
  address.hash = box.id;
  history.replaceState(null, "", address);
}

function enliven(box, number) {
  const { folder, about, note, controls, seeds, readouts } = JSON.parse(box.dataset.frames);
  box.id = `explorer-${number + 1}`;
  const still = box.previousElementSibling.querySelector(".cell_output");
  const row = make(box, "div", { className: "controls" });
  const image = make(box, "img", { alt: about, hidden: true });
  const text = make(box, "div", { className: "readout" });
  const readout = make(text, "p"), lesson = make(text, "p", { className: "lesson" });
  const status = make(box, "div", { className: "unseen", role: "status" });
  const button = (textContent, onclick) => make(box, "button", { textContent, onclick });
  const count = controls.find((control) => control.plays);
  let asked = 0, shown = 0, isPlaying = false, hasMoved = false, playButton, playTimer, restTimer;

  for (const control of [...controls].sort((a, b) => a.place - b.place)) {
    makeControl(row, control);
    control.input.addEventListener("input", () => {
      if (control === count) {
        hasMoved = true;
        pause();
      }
      change();
    });
  }
  let seed = readAddress(box, controls, seeds);
  if (count) {
    playButton = button("Play", () => (isPlaying ? pause() : play()));
    button("Step", () => {
      pause();
      advance();
    });
    const watch = new IntersectionObserver((entries) => entries.at(-1).isIntersecting || pause());
    watch.observe(box);
  }
  if (seeds > 1) {
    button("New draws", () => {
      seed = (seed + 1) % seeds;
      change();
    });
  }
  button("Reset", () => {
    for (const control of controls) control.input.value = control.start;
    [seed, hasMoved] = [0, false];
    pause();
    change();
  });
  if (note) make(box, "p", { className: "notebook-only", textContent: note });

  function play() {
    if (!hasMoved || count.input.value === count.input.max) count.input.value = 0;
    [isPlaying, hasMoved, playButton.textContent] = [true, true, "Pause"];
    change();
  }

  function pause() {
    if (!isPlaying) return;
    clearTimeout(playTimer);
    [isPlaying, playButton.textContent] = [false, "Play"];
    restSoon();
  }

  function advance() {
    hasMoved = true;
    count.input.value = (Number(count.input.value) + 1) % count.stops.length;
    if (count.input.value === count.input.max) pause();
    change();
  }

  function change() {
    show();
    restSoon();
  }

  // Browsers limit how often the address may change, so that waits for a rest too.
  function restSoon() {
    clearTimeout(restTimer);
    restTimer = setTimeout(() => {
      if (isPlaying) return;
      status.textContent = `${readout.textContent} ${lesson.textContent}`;
      writeAddress(box, controls, seed);
    }, WAIT);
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
        : ["", "This setting could not be loaded. The picture above shows the starting setting."];
      clearTimeout(playTimer);
      if (!loaded) pause();
      if (isPlaying) playTimer = setTimeout(advance, WAIT); // only now, so that no frames queue
      else if (turn > 1) restSoon();
      else if (location.hash === `#${box.id}`) box.scrollIntoView({ block: "center" });
    };
    frame.src = `${folder}/${index}.webp`;
  }

  show();
}

addEventListener("DOMContentLoaded", () => document.querySelectorAll(".lecturekit-live").forEach(enliven));
