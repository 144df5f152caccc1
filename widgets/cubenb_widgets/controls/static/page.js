// What a wizard asks of the page around it: downloads, focus, and keys that the notebook would otherwise take.

function initialize({ model }) {
  // On the model, so that two views of one wizard download once.
  model.on("msg:custom", ({ download }, buffers) => {
    if (!download) return;
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob(buffers, { type: "application/octet-stream" }));
    link.download = download;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  });
}

function render({ model, el }) {
  const wizard = () => el.closest(".cubenb");

  // On a button or a list, JupyterLab would read Enter as "edit the cell" and X as "cut the cell".
  function guardKeys(event) {
    if (!wizard()?.contains(event.target)) return;
    // On the control itself: the notebook's shortcuts match whatever has the focus, before any ancestor is asked.
    event.target.toggleAttribute("data-lm-suppress-shortcuts", !event.ctrlKey && !event.metaKey);
  }

  function showTop({ top }) {
    // The button that was pressed may have gone, and left the focus on the page itself.
    const focused = document.activeElement;
    if (!top || !wizard() || !(wizard().contains(focused) || focused === document.body)) return;
    const heading = wizard().querySelector(".cubenb-heading");
    heading.tabIndex = -1;
    heading.focus({ preventScroll: true });
    wizard().querySelector(".cubenb-top").scrollIntoView({ block: "nearest" });
  }

  // ipywidgets cannot tie a control to its help, or tell one "PDF" or "Remove" button from the next.
  let notes = 0;
  function describe({ target }) {
    if (!wizard()?.contains(target)) return;
    if (target.matches(".jupyter-button") && target.title !== target.textContent) target.ariaDescription = target.title;
    const field = target.closest(".cubenb-field");
    if (!field) return;
    const note = field.querySelector(".cubenb-hint, .cubenb-message");
    if (note) target.setAttribute("aria-describedby", (note.id ||= `cubenb-${model.get("own_id")}-${notes++}`));
    target.ariaInvalid = field.matches(".cubenb-refused");
  }

  window.addEventListener("keydown", guardKeys, true);
  window.addEventListener("focusin", describe, true);
  model.on("msg:custom", showTop);
  return () => {
    window.removeEventListener("keydown", guardKeys, true);
    window.removeEventListener("focusin", describe, true);
    model.off("msg:custom", showTop);
  };
}

export default { initialize, render: hearing(render) };
