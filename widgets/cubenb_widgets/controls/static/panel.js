// Shows HTML that the kernel sends as a message, and reports clicks and changes on elements with data-action.

function filterRows(el, query) {
  const words = query.toLowerCase().split(/\s+/);
  for (const row of el.querySelectorAll("[data-search]")) {
    row.hidden = !words.every((word) => row.dataset.search.includes(word));
  }
}

function render({ model, el }) {
  let shown = null;
  let latest = null;

  function show(message) {
    latest = message.html;
    update();
  }

  function update() {
    const html = latest;
    if (html === shown) return;
    // Leaving a field may change a message, which must not move a button from under a click that has begun.
    if (document.querySelector(".cubenb :is(button, label, summary):active")) return void setTimeout(update, 50);
    const focused = el.contains(document.activeElement) ? document.activeElement.dataset : null;
    const scrolled = el.querySelector(".cubenb-ticks")?.scrollTop;
    el.innerHTML = shown = html;
    if (scrolled) el.querySelector(".cubenb-ticks")?.scrollTo(0, scrolled);
    if (focused) {
      // Keyboard users keep their place.
      const controls = [...el.querySelectorAll("[data-action]")];
      const same = controls.find(({ dataset }) => dataset.action === focused.action && dataset.key === focused.key);
      (same ?? controls[0])?.focus({ preventScroll: true });
    }
  }

  function report(control) {
    if (control) model.send({ action: control.dataset.action, key: control.dataset.key, value: control.value });
  }

  if (model.get("announces")) el.setAttribute("aria-live", "polite");
  el.addEventListener("click", ({ target }) => report(target.closest("button[data-action]")));
  el.addEventListener("change", ({ target }) => report(target.closest(":is(select, input)[data-action]")));
  el.addEventListener("input", ({ target }) => target.type === "search" && filterRows(el, target.value));
  model.on("msg:custom", show);
  model.send({ action: "ready" });
  return () => model.off("msg:custom", show);
}

export default { render: hearing(render) };
