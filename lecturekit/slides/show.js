// A slide show of a notebook. The cells stay where they are, so they can be edited and run, and
// their widgets work. Nothing is written into the notebook.

const AREA = 1120 * 630; // of a slide in its own pixels, before it is scaled to fill the screen
const SMALLEST = 0.5; // a slide that would have to shrink more than this scrolls instead

const FORWARD = [" ", "PageDown", "ArrowRight", "ArrowDown"];
const BACK = ["PageUp", "ArrowLeft", "ArrowUp"];
const TEXT_BOX = "[contenteditable=true], textarea, input:not([type=checkbox], [type=radio])";

/** Group the cells into slides. A fragment is its slide once more, with its own cells added. */
function slidesOf(notebook) {
  const typeOf = (cell) => cell.model.getMetadata("slideshow")?.slide_type;
  const isMarked = (cell) => ["slide", "subslide"].includes(typeOf(cell));
  const isHeading = (cell) =>
    cell.model.type === "markdown" && cell.model.sharedModel.getSource().startsWith("#");
  const beginsSlide = notebook.widgets.some(isMarked) ? isMarked : isHeading;
  const slides = [];
  for (const cell of notebook.widgets) {
    if (["skip", "notes"].includes(typeOf(cell))) continue;
    if (beginsSlide(cell) || !slides.length) slides.push([cell]);
    else if (typeOf(cell) === "fragment") slides.push([...slides.at(-1), cell]);
    else slides.at(-1).push(cell);
  }
  return slides;
}

/** List the answers to predictions. Other folded texts may be the solutions of homework. */
function answersIn(node) {
  const isAnswer = (details) => details.querySelector("summary")?.textContent.trim() === "Answer";
  return [...node.querySelectorAll("details")].filter(isAnswer);
}

/** Tell whether the control that has the focus uses this key itself. */
function usesKey(control, key, wasClicked) {
  if (key.startsWith("Page")) return false; // a clicker must work wherever the focus is
  if (control.matches(TEXT_BOX)) return true;
  // After a click, Space should not press the same button again.
  if (key === " ") return !wasClicked && control.matches("button, summary, select, input");
  if (control.matches("select")) return !["ArrowLeft", "ArrowRight"].includes(key);
  return control.matches("[role=slider], input") && /^(Arrow|Home|End)/.test(key);
}

class Show {
  constructor(app, panel) {
    this.app = app;
    this.notebook = panel.content;
    this.stage = this.notebook.node;
    this.page = this.stage.querySelector(".jp-WindowedPanel-outer");
    this.cells = [];
    this.wasClicked = true;
    this.undo = [];
  }

  start() {
    const { notebook, stage, undo } = this;
    const slides = slidesOf(notebook);
    if (!slides.length) return;
    // In this mode JupyterLab would take the cells that it thinks are out of view off the page.
    const settings = notebook.notebookConfig;
    if (settings.windowingMode === "full") {
      notebook.notebookConfig = { ...settings, windowingMode: "none" };
      undo.push(() => (notebook.notebookConfig = settings));
    }
    document.body.classList.add("lecturekit-presenting");
    stage.classList.add("lecturekit-stage");
    document.documentElement.requestFullscreen?.().catch(() => {}); // a window will do too
    for (const cell of notebook.widgets) for (const answer of answersIn(cell.node)) answer.open = false;
    this.addFooter();
    this.listen();

    // Begin at the selected cell, unless that is the last, where Run All leaves the selection.
    const { widgets, activeCellIndex } = notebook;
    const selected = activeCellIndex === widgets.length - 1 ? 0 : activeCellIndex;
    const index = slides.findIndex((cells) => widgets.indexOf(cells.at(-1)) >= selected);
    this.goTo(index < 0 ? Infinity : index);
  }

  stop() {
    for (const step of this.undo.splice(0)) step();
    for (const cell of this.cells) cell.node?.classList.remove("lecturekit-shown");
    document.body.classList.remove("lecturekit-presenting");
    this.stage.classList.remove("lecturekit-stage", "lecturekit-blank");
    if (document.fullscreenElement) document.exitFullscreen();
    if (!this.notebook.isDisposed) this.notebook.scrollToItem(this.notebook.activeCellIndex, "start");
  }

  addFooter() {
    const make = (tag, settings) => Object.assign(document.createElement(tag), settings);
    const button = (textContent, name, onclick) =>
      make("button", { textContent, title: name, ariaLabel: name, onclick });
    const footer = make("div", { className: "lecturekit-footer" });
    this.counter = make("span", { role: "status" });
    footer.append(
      button("‹", "Back", () => this.goTo(this.index - 1)),
      this.counter,
      button("›", "Forward", () => this.forward()),
      button("×", "End the slide show", () => this.stop()),
    );
    this.stage.append(footer);
    this.undo.push(() => footer.remove());
  }

  listen() {
    const stopping = new AbortController();
    const on = (type, listener) =>
      window.addEventListener(type, listener, { capture: true, signal: stopping.signal });
    on("keydown", (event) => this.onKey(event));
    on("pointerdown", () => (this.wasClicked = true));
    // A link to another file of the course ends the show first, so that the file can take the focus.
    on("click", (event) => event.target.closest("a[href*='/files/']") && this.stop());
    on("resize", () => this.fit());
    // JupyterLab would replace the text by its Markdown source.
    on("dblclick", (event) => event.target.closest(".jp-RenderedMarkdown") && event.stopPropagation());

    // Mathematics and pictures arrive late. A slide with widgets never grows again, because its
    // sliders would then move under the pointer whenever the text below them changes.
    const resizing = new ResizeObserver(() =>
      requestAnimationFrame(() => this.fit(this.find(".jupyter-widgets").length && this.scale)),
    );
    resizing.observe(this.stage.querySelector(".jp-WindowedPanel-viewport"));
    // One of JupyterLab's own shortcuts may close this tab, or put another in front of it.
    const watch = setInterval(() => this.notebook.isVisible || this.stop(), 300);
    this.undo.push(() => stopping.abort(), () => resizing.disconnect(), () => clearInterval(watch));
  }

  onKey(event) {
    const { key, target, shiftKey } = event;
    if (key === "Tab") this.wasClicked = false;
    const hasModifier = event.ctrlKey || event.metaKey || event.altKey;
    if (hasModifier || key === "Tab" || target.closest(".jp-Dialog, .lm-Menu")) return;
    if (key === "Enter" && shiftKey) {
      this.app.commands.execute("notebook:run-cell"); // and do not go on to the next cell
    } else if (key === "Escape") {
      if (!target.closest(".cm-editor, .jupyter-widgets")) this.stop();
      else this.focus();
    } else if (key === "F5") {
      // Many clickers have a button that sends it, and the browser would load the page again.
    } else if (key === "Enter" || /^F\d/.test(key) || usesKey(target, key, this.wasClicked)) {
      return;
    } else {
      this.command(key, shiftKey);
    }
    // All other keys end here too: in JupyterLab, single letters insert, cut and change cells.
    event.preventDefault();
    event.stopPropagation();
  }

  command(key, shiftKey) {
    const wasBlank = this.stage.classList.contains("lecturekit-blank");
    if (wasBlank || key === "b" || key === ".") this.stage.classList.toggle("lecturekit-blank");
    else if (BACK.includes(key) || (key === " " && shiftKey)) this.goTo(this.index - 1);
    else if (key === "ArrowRight" && shiftKey) this.goTo(this.index + 1);
    else if (FORWARD.includes(key)) this.forward();
    else if (key === "Home") this.goTo(0);
    else if (key === "End") this.goTo(Infinity);
  }

  /** Show the next thing: an answer, the rest of a slide that is too long, or the next slide. */
  forward() {
    const { page } = this;
    const answer = this.cells.flatMap((cell) => answersIn(cell.node)).find(({ open }) => !open);
    if (answer) answer.open = true;
    else if (page.scrollTop + page.clientHeight < page.scrollHeight - 2) {
      page.scrollTop += 0.8 * page.clientHeight;
    } else this.goTo(this.index + 1);
  }

  goTo(index) {
    const slides = slidesOf(this.notebook);
    this.index = Math.max(0, Math.min(index, slides.length - 1));
    for (const cell of this.cells) cell.node?.classList.remove("lecturekit-shown");
    this.cells = slides[this.index];
    for (const cell of this.cells) cell.node.classList.add("lecturekit-shown");
    this.counter.textContent = `${this.index + 1} / ${slides.length}`;
    this.notebook.deselectAll();
    this.notebook.activeCellIndex = this.notebook.widgets.indexOf(this.cells[0]);
    this.focus();
    this.fit();
    this.page.scrollTop = 0;
  }

  focus() {
    this.notebook.mode = "command";
    this.notebook.activeCell.node.focus({ preventScroll: true });
  }

  find(selector) {
    return this.cells.flatMap((cell) => [...cell.node.querySelectorAll(selector)]);
  }

  /** Take the largest scale at which the slide fits with its answers open, so they move nothing. */
  fit(atMost) {
    const full = Math.sqrt((innerWidth * innerHeight) / AREA);
    const closed = this.find("details:not([open])");
    const wide = [this.page, ...this.find(".cm-scroller, mjx-container, .jp-OutputArea-output")];
    const overflows = () =>
      this.page.scrollHeight > this.page.clientHeight ||
      wide.some((part) => part.clientWidth && part.scrollWidth > part.clientWidth + 4);
    for (const details of closed) details.open = true;
    for (this.scale = atMost || full; ; this.scale *= 0.97) {
      this.stage.style.setProperty("--lecturekit-scale", this.scale);
      if (!overflows() || this.scale < SMALLEST * full) break;
    }
    for (const details of closed) details.open = false;
  }
}

export function present(app, panel) {
  if (!document.body.classList.contains("lecturekit-presenting")) new Show(app, panel).start();
}
