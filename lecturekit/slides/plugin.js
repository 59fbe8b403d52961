// Adds the command "Slides" to JupyterLab. It imports nothing of JupyterLab, so it needs no build.
(() => {
  const beside = ((here) => (name) => new URL(name, here).href)(document.currentScript.src);

  const plugin = {
    id: "lecturekit-slides:plugin",
    autoStart: true,
    async activate(app) {
      const { present } = await import(beside("show.js"));
      const link = { rel: "stylesheet", href: beside("show.css") };
      document.head.append(Object.assign(document.createElement("link"), link));
      app.commands.addCommand("lecturekit:slides", {
        label: "Slides",
        caption: "Show this notebook as slides",
        execute() {
          const panel = app.shell.currentWidget;
          if (panel?.hasClass("jp-NotebookPanel")) present(app, panel);
        },
      });
    },
  };

  // JupyterLab loads every extension through these two functions (webpack's module federation).
  (window._JUPYTERLAB ??= {})["lecturekit-slides"] = {
    init() {},
    get: async () => () => ({ __esModule: true, default: plugin }),
  };
})();
