// What ipywidgets lacks: names for a screen reader, keys that stay with their control, numbers that
// can be typed, dragging in the picture, and the clock of Play.
// The kernel holds all state. Without this script the sliders, Step and Reset still work.

const REST = 700; // milliseconds without a change, after which the readout is announced

function add(parent, className, attributes) {
  const element = parent.appendChild(Object.assign(document.createElement("div"), { className }));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

function set(element, name, value) {
  if (element && element.getAttribute(name) !== value) element.setAttribute(name, value);
}

// ipywidgets builds its parts one by one, and rebuilds a slider whose stops have changed.
function label(box, model) {
  set(box.querySelector(".widget-image"), "alt", model.get("about"));
  [...(box.querySelector(".lecturekit-controls")?.children ?? [])].forEach((control, i) => {
    const name = model.get("names")[i], shown = control.querySelector(".widget-readout");
    if (!name) return;
    for (const input of control.querySelectorAll("[role=slider], select, input")) {
      set(input, "aria-label", name);
      if (shown) set(input, "aria-valuetext", shown.textContent);
    }
    if (shown?.isContentEditable) {
      set(shown, "role", "textbox");
      set(shown, "aria-label", `${name}, as a number`);
    }
  });
}

// A screen reader announces changes within a node that stays, so the readout is copied into one.
function announcer(box, el) {
  const status = add(el, "lecturekit-status", { role: "status" });
  const readout = () => box.querySelector(".lecturekit-readout")?.textContent;
  let timer, last = readout();
  return () => {
    clearTimeout(timer);
    timer = setTimeout(() => {
      if (box.querySelector(".lecturekit-play")?.textContent === "Pause") return;
      if (last !== undefined && readout() !== last) status.textContent = readout();
      last = readout();
    }, last === undefined ? 0 : REST);
  };
}

// JupyterLab would take these keys as commands for the cell: ↓ leaves it, and r makes it a Raw cell.
function keepKeys(box, signal) {
  const keep = (event) => {
    const runsCell = event.key === "Enter" && event.shiftKey;
    const isCommand = runsCell || event.key === "Escape" || event.ctrlKey || event.metaKey;
    if (!isCommand && event.target.closest(".lecturekit-controls, button")) event.stopPropagation();
  };
  box.addEventListener("keydown", keep, { signal });
}

// ipywidgets ignores what is typed beside a log slider, and beside any slider if Tab follows.
// Here the box goes back to what it showed, and the kernel moves the slider, which then shows that.
function takeTypedNumbers(box, model, signal) {
  let shown, typed;
  const on = (type, listener) => {
    const inNumber = (event) => event.target.matches(".widget-readout") && listener(event.target, event);
    box.addEventListener(type, inNumber, { capture: true, signal });
  };
  const selectAll = (number) => getSelection().selectAllChildren(number);
  function finish(number, isWanted = true) {
    if (number.textContent === typed) {
      const controls = [...box.querySelector(".lecturekit-controls").children];
      const control = controls.findIndex((element) => element.contains(number));
      number.textContent = shown;
      if (isWanted) model.send({ event: "typed", control, text: typed });
    }
    typed = undefined;
  }
  on("focusin", selectAll);
  on("mousedown", (number, event) => {
    if (number === document.activeElement) return;
    event.preventDefault(); // which would replace the selection by a caret
    number.focus();
  });
  on("beforeinput", (number) => {
    if (number.textContent !== typed) shown = number.textContent;
  });
  on("input", (number) => (typed = number.textContent));
  on("blur", (number, event) => {
    event.stopPropagation();
    finish(number);
  });
  on("keydown", (number, event) => {
    if (event.key === "Escape") finish(number, false);
    if (event.key !== "Enter") return;
    event.preventDefault();
    event.stopPropagation();
    finish(number);
    // The slider takes the focus, so that Space and letters do not go on being typed.
    number.parentElement.querySelector("[role=slider]").focus();
  });
}

// Only one position is on its way at a time, and the newest replaces any that are waiting.
function followDrags(el, model, listen) {
  const panel = add(el, "lecturekit-drag", { "aria-hidden": "true" });
  let waiting = null, busy = false;
  function place() {
    const [left, top, width, height] = model.get("region").map((part) => `${100 * part}%`);
    Object.assign(panel.style, { left, top, width, height });
  }
  function send() {
    busy = waiting !== null;
    if (busy) model.send(waiting);
    waiting = null;
  }
  panel.onlostpointercapture = () => {
    send();
    model.send({ event: "release" });
  };
  panel.onpointerdown = panel.onpointermove = (event) => {
    const pressed = event.type === "pointerdown" && event.button === 0;
    if (pressed) panel.setPointerCapture(event.pointerId);
    else if (!panel.hasPointerCapture(event.pointerId)) return;
    const { x, y, width, height } = panel.getBoundingClientRect();
    const at = [(event.clientX - x) / width, (event.clientY - y) / height];
    waiting = { event: "drag", at, pressed };
    if (pressed || !busy) send();
  };
  listen("msg:custom", ({ event }) => event === "dragged" && send());
  listen("change:region", place);
  place();
}

function loaded(image) {
  return image.complete || new Promise((done) => (image.onload = image.onerror = done));
}

// The next frame is asked for only when the last one is on the screen, so none can queue.
function keepPlaying(box, model, listen) {
  let isInView = true, timer;
  const stop = () => {
    clearTimeout(timer);
    if (box.querySelector(".lecturekit-play")?.textContent === "Pause") model.send({ event: "stop" });
  };
  listen("msg:custom", async ({ event, turn, wait }) => {
    if (event !== "frame" || !isInView) return;
    await loaded(box.querySelector(".widget-image"));
    if (document.hidden) return stop();
    const ask = () => model.send({ event: "next", turn });
    if (wait) timer = setTimeout(ask, 1000 * wait);
    else ask();
  });
  const watch = new IntersectionObserver((entries) => {
    isInView = entries.at(-1).isIntersecting;
    if (!isInView) stop();
  });
  watch.observe(box);
  stop(); // after the page is reloaded, the kernel may still think that it is playing
  return () => {
    watch.disconnect();
    stop();
  };
}

function attach(box, el, model, undo) {
  const listen = (name, callback) => {
    model.on(name, callback);
    undo.push(() => model.off(name, callback));
  };
  const announce = announcer(box, el);
  const update = () => {
    label(box, model);
    announce();
  };
  const watch = new MutationObserver(update);
  const attributeFilter = ["aria-valuetext"];
  watch.observe(box, { subtree: true, childList: true, characterData: true, attributeFilter });
  const removal = new AbortController();
  undo.push(() => watch.disconnect(), () => removal.abort(), keepPlaying(box, model, listen));
  keepKeys(box, removal.signal);
  takeTypedNumbers(box, model, removal.signal);
  if (model.get("region").length) followDrags(el, model, listen);
  box.dataset.ready = "";
  update();
}

export default {
  render({ model, el }) {
    const undo = [];
    let timer;
    // This element is made before it is put into the explorer's box.
    (function findBox() {
      const box = el.closest(".lecturekit");
      if (box) attach(box, el, model, undo);
      else timer = setTimeout(findBox, 50);
    })();
    return () => {
      clearTimeout(timer);
      undo.forEach((step) => step());
    };
  },
};
