// The marking panel's page. Each view knows what it shows, and sends that along with every mark.
export default {
  render({ model, el }) {
    el.innerHTML = model.get("form");
    const form = el.querySelector("form"), view = String(Math.random());
    const { part, student, hide, mark, comment } = form.elements;
    const find = (name) => form.querySelector(`[data-${name}]`);
    let last = {}, asked = "", timer;

    function ask(action) {
      if (asked) return; // nothing may be typed for an answer that is not on the screen yet
      asked = action;
      const boxes = { part: part.value, student: student.value, mark: mark.value, comment: comment.value };
      model.send({ view, action, shown: last.shown ?? null, hide: hide.checked, ...boxes });
      const silence = "The kernel does not answer, so this is not saved yet.";
      timer = setTimeout(() => (find("error").textContent = silence), 5000);
    }

    function show(reply) {
      if (reply.view !== view) return;
      clearTimeout(timer);
      find("error").textContent = reply.error ?? "";
      if (!reply.error) {
        last = reply;
        const lists = [[part, reply.parts], [student, reply.students], [find("comments"), reply.comments]];
        for (const [list, items] of lists) list.replaceChildren(...items.map((item) => new Option(...item)));
        [mark.value, comment.value] = ["", reply.shown.comment];
        mark.placeholder = `0 to ${reply.shown.most}, then Enter`;
        find("progress").textContent = reply.progress;
        find("answer").innerHTML = reply.html;
      }
      [part.value, student.value] = [last.part, last.student];
      if (reply.error || !["show", "leave"].includes(asked)) mark.select();
      asked = "";
    }

    model.on("msg:custom", show);
    for (const control of [part, student, hide]) control.onchange = () => ask("show");
    for (const button of form.querySelectorAll("button")) button.onclick = () => ask(button.name);
    form.onsubmit = (event) => event.preventDefault();
    form.onkeydown = (event) => {
      if (event.ctrlKey || event.metaKey) return;
      event.stopPropagation(); // JupyterLab would take a letter in a menu as a command
      if (event.key === "Enter" && [mark, comment].includes(event.target)) ask("enter");
    };
    form.addEventListener("focusout", ({ relatedTarget }) => {
      const isTyped = last.shown && (mark.value || comment.value !== last.shown.comment);
      if (isTyped && !form.contains(relatedTarget) && document.hasFocus() && !find("error").textContent) ask("leave");
    });
    ask("show");
    return () => model.off("msg:custom", show);
  },
};
