// A searchable list of columns beside the chosen ones, in order. Searching never waits for the kernel.

const MOST_SHOWN = 200;
const MOMENTS = ["Mean", "+ variance", "+ skewness", "+ kurtosis", "5 moments", "6 moments"];

// Strings become text nodes, so a column's name is never read as HTML.
function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.filter(Boolean));
  return element;
}

function named(element, label) {
  element.setAttribute("aria-label", label);
  element.title = label;
  return element;
}

function nameAndLabel({ name, label }) {
  const described = label && label !== name && make("span", { className: "cubenb-label" }, label);
  return make("span", { className: "cubenb-column", title: label || name }, make("b", {}, name), described);
}

function render({ model, el }) {
  const ranked = model.get("ranked");
  const subject = model.get("label").toLowerCase();
  const search = make("input", { type: "search", placeholder: "Search names and labels" });
  named(search, `Search ${subject}`);
  const addAll = make("button", { type: "button", className: "cubenb-button" });
  const offered = named(make("div", { className: "cubenb-list", role: "group" }), `Columns for ${subject}`);
  const summary = make("span");
  const clear = make("button", { type: "button", className: "cubenb-link" }, "Remove all");
  const chosen = make("ol", { className: "cubenb-list cubenb-chosen", ariaLabel: `Chosen ${subject}` });
  el.classList.add("cubenb-picker", ranked ? "cubenb-ranked" : "cubenb-short");
  el.append(
    make("b", { hidden: ranked }, model.get("label")),
    make("div", {}, make("div", { className: "cubenb-bar" }, search, addAll), offered),
    make("div", {}, make("div", { className: "cubenb-bar" }, summary, clear), chosen),
  );
  let matches = [];

  const entries = () => model.get("value");
  const without = (name) => entries().filter((entry) => entry.name !== name);
  const edit = (name, change) => commit(entries().map((entry) => (entry.name === name ? { ...entry, ...change } : entry)));

  function commit(value) {
    model.set("value", [...value.filter((entry) => entry.outcome), ...value.filter((entry) => !entry.outcome)]);
    model.save_changes();
  }

  function add(columns) {
    const present = new Set(entries().map((entry) => entry.name));
    const added = columns.filter(({ name }) => !present.has(name));
    commit([...entries(), ...added.map(({ name }) => ({ name, moments: 1, outcome: false }))]);
  }

  function swap(first, second) {
    const value = [...entries()];
    [value[first], value[second]] = [value[second], value[first]];
    commit(value);
  }

  function offer(column, index) {
    // One tab stop for the whole list; the arrow keys move inside it.
    const box = make("input", { type: "checkbox", value: column.name, tabIndex: index ? -1 : 0 });
    box.onchange = () => (box.checked ? add([column]) : commit(without(column.name)));
    return make("label", {}, box, nameAndLabel(column), make("span", { className: "cubenb-kind" }, column.about));
  }

  function showOffered() {
    const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const fits = ({ name, label }) => words.every((word) => `${name} ${label}`.toLowerCase().includes(word));
    matches = model.get("columns").filter(fits);
    offered.replaceChildren(...matches.slice(0, MOST_SHOWN).map(offer));
    const beyond = matches.length - MOST_SHOWN;
    if (beyond > 0) offered.append(make("p", {}, `${beyond.toLocaleString("en")} more. Search to find them.`));
    if (!matches.length) offered.append(make("p", {}, "No column matches."));
    addAll.hidden = !words.length || matches.length < 2;
    addAll.textContent = `Add all ${matches.length.toLocaleString("en")}`;
    tick();
  }

  function tick() {
    const present = new Set(entries().map((entry) => entry.name));
    for (const box of offered.querySelectorAll("input")) box.checked = present.has(box.value);
  }

  function tool(symbol, label, onclick, disabled = false) {
    return named(make("button", { type: "button", className: "cubenb-tool", onclick, disabled }, symbol), label);
  }

  function rankingTools({ name, moments, outcome }, index, column) {
    const mark = make("input", { type: "checkbox", checked: outcome, onchange: () => edit(name, { outcome: !outcome }) });
    const moment = make("select", {}, ...MOMENTS.map((text) => make("option", {}, text)));
    moment.selectedIndex = moments - 1;
    moment.disabled = moments === 1 && !["number", "date"].includes(column.kind);
    moment.onchange = () => edit(name, { moments: moment.selectedIndex + 1 });
    const fixed = (other) => entries()[other]?.outcome !== outcome;
    return [
      make("label", { className: "cubenb-mark" }, named(mark, `${name} is an outcome, measured at baseline`), "Outcome"),
      named(moment, `What to balance of ${name}`),
      tool("↑", `Move ${name} up`, () => swap(index, index - 1), fixed(index - 1)),
      tool("↓", `Move ${name} down`, () => swap(index, index + 1), fixed(index + 1)),
    ];
  }

  function showChosen() {
    const focused = chosen.contains(document.activeElement) && document.activeElement.title;
    const columns = new Map(model.get("columns").map((column) => [column.name, column]));
    const rows = entries().map((entry, index) => {
      const column = columns.get(entry.name) ?? { name: entry.name, label: "not in this file" };
      const remove = tool("×", `Remove ${entry.name}`, () => commit(without(entry.name)));
      return make("li", {}, nameAndLabel(column), ...(ranked ? rankingTools(entry, index, column) : []), remove);
    });
    chosen.replaceChildren(...rows);
    chosen.dataset.empty = model.get("when_empty");
    summary.textContent = `${rows.length} chosen`;
    clear.hidden = rows.length < 2;
    if (focused) {
      const usable = [...chosen.querySelectorAll(":is(button, input, select):enabled")];
      (usable.find((control) => control.title === focused) ?? usable[0] ?? search).focus();
    }
    tick();
  }

  function moveFocus(event) {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!step) return;
    event.preventDefault();
    const stops = [search, ...offered.querySelectorAll("input")];
    stops[stops.indexOf(event.target) + step]?.focus();
  }

  function showAll() {
    showOffered();
    showChosen();
  }

  search.oninput = showOffered;
  offered.onkeydown = moveFocus;
  search.onkeydown = (event) => {
    if (event.key !== "Enter" || !search.value.trim()) return moveFocus(event);
    const exact = matches.filter(({ name }) => name.toLowerCase() === search.value.trim().toLowerCase());
    add(exact.length ? exact : matches.slice(0, 1));
    search.value = "";
    showOffered();
  };
  addAll.onclick = () => add(matches);
  clear.onclick = () => {
    commit([]);
    search.focus();
  };
  model.on("change:columns", showAll);
  model.on("change:value", showChosen);
  showAll();
}

export default { render: hearing(render) };
