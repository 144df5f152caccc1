// A prebuilt JupyterLab extension, written by hand so that installing cubenb needs no Node.js.
// Browsers cache this file for a year: its name carries a hash of its text, and package.json names it.
(() => {
  "use strict";

  const CATEGORY = "Experiments (cubenb)";
  // Jupyter starts this kernel with the Python that runs JupyterLab; a user's own "python3" may be any other.
  const KERNEL = "cubenb";
  const NOTEBOOKS = new URL("../cubenb-notebooks/", document.currentScript.src);
  const TILES = [
    {
      kind: "design",
      label: "Design an experiment",
      caption: "From a baseline file to an assignment and a pre-analysis plan",
      drawing: "M12 2.5l8.5 4.7v9.6L12 21.5l-8.5-4.7V7.2zM3.5 7.2L12 12l8.5-4.8M12 12v9.5",
    },
    {
      kind: "analysis",
      label: "Analyse an experiment",
      caption: "From a saved study and an endline file to estimates and a report",
      drawing: "M3.5 3v17.5H21M8 7h9M12.5 5v4M11 14h9M15.5 12v4",
    },
    {
      kind: "tutorial",
      label: "Tutorial",
      caption: "A whole trial on simulated data",
      drawing: "M12 6.5C10 4.5 6 4.5 3 5v13.5c3-.5 7-.5 9 1.5c2-2 6-2 9-1.5V5c-3-.5-7-.5-9 1.5V20",
    },
  ];

  const WIDGET = "application/vnd.jupyter.widget-view+json";
  const STYLE = `
    .cubenb-standby { margin: 8px 0 12px 72px; padding: 18px 20px; max-width: 1000px; border-radius: 10px;
      border: 1px solid var(--jp-border-color2); color: var(--jp-ui-font-color0); font: 14px var(--jp-ui-font-family); }
    .cubenb-standby :is(button, progress) { margin-left: 14px; vertical-align: middle; }
    .cubenb-starting:has(.cubenb nav) .cubenb-standby,
    .cubenb-starting:not(:has(.cubenb nav)) .cubenb,
    .cubenb-stopped .jp-Cell-outputWrapper { display: none; }`;

  let sharedScope;

  async function sharedModule(name) {
    const [offer] = Object.values(sharedScope[name]);
    return (await offer.get())();
  }

  function iconOf({ kind, drawing }, LabIcon) {
    const svgstr = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24" width="16"><path d="${drawing}"
      fill="none" stroke="#2b8cca" stroke-width="1.5" stroke-linejoin="round" stroke-linecap="round"/></svg>`;
    return new LabIcon({ name: `cubenb:${kind}`, svgstr });
  }

  async function guidedNotebook(kind) {
    const response = await fetch(new URL(`${kind}.ipynb`, NOTEBOOKS), { cache: "no-store" });
    if (!response.ok) throw new Error("cubenb's notebooks are missing. Install cubenb again.");
    return response.json();
  }

  // Numbers the notebook and its wizard's folder together, as cubenb/cli/lab.py does.
  async function writeNotebook(contents, kind, directory) {
    const content = await guidedNotebook(kind);
    const { name, folder } = content.metadata.cubenb;
    const taken = new Set((await contents.get(directory)).content.map((entry) => entry.name.toLowerCase()));
    const isTaken = (end) =>
      [`${name}${end}.ipynb`, `${folder}${end}`, `${folder}${end}-choices.json`].some((entry) => taken.has(entry));
    let ending = "";
    for (let number = 2; isTaken(ending); number++) ending = `-${number}`;
    for (const cell of content.cells) {
      cell.source = cell.source.map((line) => line.replace(`"${folder}"`, `"${folder}${ending}"`));
    }
    const path = contents.resolvePath(directory, `${name}${ending}.ipynb`);
    await contents.save(path, { type: "notebook", format: "json", content });
    return path;
  }

  const pause = () => new Promise((resume) => setTimeout(resume, 200));
  const isTagged = (cell) => cell.model.getMetadata("tags")?.includes("wizard");

  // The ID of the wizard that a cell showed when it was last run.
  function wizardOf(cell) {
    const shown = cell.model.outputs?.toJSON().find(({ data }) => String(data?.["text/plain"]).startsWith("<cubenb:"));
    return shown?.data[WIDGET]?.model_id;
  }

  // Whether the cell is one of ours word for word, but for the number of its folder.
  async function isOurs(cell) {
    const source = cell.model.sharedModel.getSource().replace(/-\d+"/, '"');
    const notebooks = await Promise.all(TILES.map(({ kind }) => guidedNotebook(kind)));
    return isTagged(cell) && notebooks.some(({ cells }) => cells.some((ours) => ours.source.join("") === source));
  }

  // Puts a line under the cell in place of its wizard, or takes the line away.
  function standBy(cell, state, text, control) {
    cell.node.querySelector(".cubenb-standby")?.remove();
    cell.toggleClass("cubenb-starting", state === "starting");
    cell.toggleClass("cubenb-stopped", state === "stopped");
    if (!state) return;
    const line = Object.assign(document.createElement("div"), { className: "cubenb-standby", role: "status" });
    line.append(text, control);
    cell.node.append(line);
  }

  async function keepWizardsShown(panel, justWritten, NotebookActions) {
    const { content, sessionContext } = panel;
    await Promise.all([panel.context.ready, panel.revealed]);
    const isGuided = panel.model.getMetadata("cubenb");
    const wizards = () => content.widgets.filter((cell) => wizardOf(cell) || (isGuided && isTagged(cell)));

    function showStarting(cell) {
      const bar = Object.assign(document.createElement("progress"), { ariaLabel: "Starting" });
      standBy(cell, "starting", "Starting the wizard…", bar);
    }

    async function run(cell) {
      showStarting(cell);
      await sessionContext.ready;
      if (!sessionContext.session?.kernel) {
        await sessionContext.changeKernel({ name: panel.model.defaultKernelName || KERNEL }).catch(console.warn);
      }
      const ran = await NotebookActions.runCells(content, [cell], sessionContext);
      if (!ran || !wizardOf(cell)) return standBy(cell, null);
      const drawn = () => cell.node.querySelector(".cubenb nav");
      while (cell.hasClass("cubenb-starting") && !cell.isDisposed && !drawn()) await pause();
      if (cell.hasClass("cubenb-starting")) standBy(cell, null);
    }

    function offer(cell) {
      const button = Object.assign(document.createElement("button"), { textContent: "Show the wizard" });
      button.className = "jp-mod-styled jp-mod-accept";
      button.setAttribute("data-lm-suppress-shortcuts", "");
      button.onclick = () => run(cell);
      standBy(cell, "stopped", "This wizard is not running. Your choices are kept.", button);
    }

    // Only our own cell is run unasked, and only in a notebook that this user wrote or has trusted.
    async function bringBack(cell) {
      const trusted = justWritten || cell.model.trusted;
      if (trusted && (await isOurs(cell).catch(() => false))) await run(cell);
      else offer(cell);
    }

    // Once a cell is run by hand, its line has nothing more to say.
    const executing = (_, { cell }) => cell.hasClass("cubenb-stopped") && standBy(cell, null);
    NotebookActions.executionScheduled.connect(executing, panel);

    // The old kernel's last "idle" comes after "restarting", so wait for the new connection first.
    let awaited = null;
    sessionContext.connectionStatusChanged.connect((_, status) => {
      if (awaited === "connected" && status === "connected") awaited = "idle";
    });
    sessionContext.kernelChanged.connect((_, { oldValue }) => oldValue && wizards().forEach(offer));
    sessionContext.statusChanged.connect((_, status) => {
      // A kernel that died, say for want of memory, would only die again; so that is left to the button.
      if (["restarting", "autorestarting", "dead"].includes(status)) {
        awaited = status === "restarting" ? "connected" : null;
        wizards().forEach(offer);
      }
      if (awaited === "idle" && status === "idle") {
        awaited = null;
        wizards().forEach(bringBack);
      }
    });

    const cells = wizards();
    cells.forEach(showStarting);
    if (!cells.length) return;
    // After a reload of the page the kernel may still have the wizards, with their work in progress.
    let alive = {};
    if (cells.some(wizardOf)) {
      await sessionContext.ready;
      const reply = await sessionContext.session?.kernel?.requestCommInfo({}).catch(console.warn);
      alive = reply?.content.comms ?? {};
    }
    for (const cell of cells) {
      if (wizardOf(cell) in alive) standBy(cell, null);
      else void bringBack(cell);
    }
  }

  async function makePlugin() {
    const names = ["launcher", "apputils", "filebrowser", "notebook", "ui-components", "coreutils"];
    const [{ ILauncher }, apputils, { IDefaultFileBrowser }, notebook, { LabIcon }, { PageConfig }] = await Promise.all(
      names.map((name) => sharedModule(`@jupyterlab/${name}`)),
    );

    function activate(app, notebooks, browser, launcher, palette) {
      // `cubenb lab` names the notebook that it wrote.
      const written = new Set([PageConfig.getOption("cubenbNotebook")]);
      document.head.append(Object.assign(document.createElement("style"), { textContent: STYLE }));

      async function open(kind, directory) {
        try {
          const path = await writeNotebook(app.serviceManager.contents, kind, directory);
          written.add(path);
          return await app.commands.execute("docmanager:open", { path, kernel: { name: KERNEL } });
        } catch (error) {
          await apputils.showErrorMessage("The notebook could not be made", error);
        }
      }

      TILES.forEach((tile, rank) => {
        const command = `cubenb:${tile.kind}`;
        const icon = iconOf(tile, LabIcon);
        app.commands.addCommand(command, {
          label: (args) => (args.isPalette ? `cubenb: ${tile.label}` : tile.label),
          caption: tile.caption,
          icon: (args) => (args.isPalette ? undefined : icon),
          describedBy: { args: { type: "object", properties: { cwd: { type: "string" } } } },
          execute: (args) => open(tile.kind, args.cwd ?? browser?.model.path ?? ""),
        });
        launcher?.add({ command, category: CATEGORY, categoryRank: -1, rank });
        palette?.addItem({ command, category: CATEGORY, args: { isPalette: true } });
      });

      notebooks.widgetAdded.connect((_, panel) => {
        void keepWizardsShown(panel, written.has(panel.context.path), notebook.NotebookActions);
      });
    }

    return {
      id: "cubenb:launcher",
      description: "Opens cubenb's guided notebooks.",
      autoStart: true,
      requires: [notebook.INotebookTracker],
      optional: [IDefaultFileBrowser, ILauncher, apputils.ICommandPalette],
      activate,
    };
  }

  // The two calls that JupyterLab's loader makes on a module-federation container.
  window._JUPYTERLAB ??= {};
  window._JUPYTERLAB.cubenb = {
    init(scope) {
      sharedScope = scope;
    },
    async get() {
      const plugin = await makePlugin();
      return () => ({ __esModule: true, default: plugin });
    },
  };
})();
