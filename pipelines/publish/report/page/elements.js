// Building blocks. Text enters the page only as text nodes and attribute values.

function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node[name] = value;
    else if (value != null && value !== false) node.setAttribute(name, value);
  }
  node.append(...present(children));
  return node;
}

const present = (children) =>
  children.flat(Infinity).filter((each) => each != null && each !== false);
const quiet = (...text) => element("p", { class: "quiet" }, text);
const notice = (...text) => element("div", { class: "notice" }, text);
const section = (title, ...body) => element("section", {}, element("h2", {}, title), body);
const grid = (...charts) => element("div", { class: "charts" }, charts);
const folded = (title, ...body) => element("details", {}, element("summary", {}, title), body);

function bullets(items, shown = 6) {
  const list = (some) => element("ul", {}, ...some.map((item) => element("li", {}, item)));
  if (items.length <= shown + 1) return list(items);
  return [
    list(items.slice(0, shown)),
    folded(`${items.length - shown} more`, list(items.slice(shown))),
  ];
}

const whole = (count) => count.toLocaleString("en");
const counted = (count, one, many = `${one}s`) => `${whole(count)} ${count === 1 ? one : many}`;
const matching = (rows, wanted) =>
  rows.filter((row) => Object.entries(wanted).every(([name, value]) => row[name] === value));
const distinct = (values) => [...new Set(values)];
const naturally = new Intl.Collator("en", { numeric: true }).compare;

function figure(value, digits = 4) {
  if (value == null) return "";
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-3 || size >= 1e6))
    return value.toExponential(digits - 1).replace(/\.?0*e\+?/, "e");
  return value.toLocaleString("en", { maximumSignificantDigits: digits });
}

function address(view) {
  return `#${new URLSearchParams(Object.entries(view).filter(([, value]) => value != null))}`;
}

const datasetLink = (id) => element("a", { href: address({ dataset: id }), title: id }, id);

// Each column is [heading, cell of a row, class]. A column with no values is left out.
function table(rows, columns) {
  const filled = columns
    .map(([heading, cell, kind]) => ({ heading, kind, cells: rows.map(cell) }))
    .filter(({ cells }) => cells.some((cell) => cell != null && cell !== ""));
  const line = (tag, content) =>
    element("tr", {}, ...filled.map((each) => element(tag, { class: each.kind }, content(each))));
  const head = line("th", (column) => column.heading);
  const body = rows.map((_, at) => line("td", (column) => column.cells[at]));
  return scrollingTable({}, head, body);
}

function scrollingTable(attributes, head, body) {
  const parts = [element("thead", {}, head), element("tbody", {}, body)];
  return element("div", { class: "scroll" }, element("table", attributes, parts));
}

function cutNote({ rows, total }, name) {
  if (rows.length === total) return null;
  return quiet(`${whole(rows.length)} of ${whole(total)} rows are shown. All are in ${name}.csv.`);
}

// `options` lists [value, text].
function chooser(title, options, chosen, choose) {
  const items = options.map(([value, text]) =>
    element("option", { value, selected: value === chosen }, text),
  );
  const onchange = (event) => choose(options[event.target.selectedIndex][0]);
  const select = element("select", { onchange, "aria-label": title }, items);
  return element("label", {}, element("span", {}, title), select);
}

// Shows `render(rows)` a page at a time, narrowed by a search through `text(row)`.
function paged({ name, rows, size, text, render, controls }) {
  const body = element("div");
  const place = element("span", { class: "quiet" });
  const search = element("input", {
    type: "search",
    placeholder: `Search ${name}`,
    oninput: () => show(0),
  });
  const back = element("button", { onclick: () => show(page - 1) }, "Previous");
  const next = element("button", { onclick: () => show(page + 1) }, "Next");
  const texts = rows.map((row) => text(row).toLowerCase());
  let page = 0;

  function show(number = page) {
    page = number;
    const words = search.value.toLowerCase().split(/\s+/);
    const found = rows.filter((_, at) => words.every((word) => texts[at].includes(word)));
    const [start, end] = [page * size, Math.min((page + 1) * size, found.length)];
    place.textContent = found.length
      ? `${start + 1}–${end} of ${whole(found.length)}`
      : "None found";
    back.disabled = page === 0;
    next.disabled = end === found.length;
    body.replaceChildren(render(found.slice(start, end)));
  }

  show();
  const bar = element("div", { class: "controls" }, search, controls, back, next, place);
  return { node: element("div", {}, bar, body), refresh: () => show() };
}

const drawings = new Set();

// A Vega-Lite chart of the named `datasets`, with its parameters set from `values`.
function chart(name, spec, datasets, values = {}) {
  const target = element("div");
  const node = element("div", { class: "chart", "data-chart": name }, target);
  const params = (spec.params ?? []).map((each) => ({
    ...each,
    value: values[each.name] ?? each.value,
  }));
  const options = {
    mode: "vega-lite",
    renderer: "svg",
    actions: { export: true, source: false, compiled: false, editor: false },
    downloadFileName: name,
    scaleFactor: 3,
    logLevel: 1, // Errors only: Vega warns of every layer that has no rows.
  };
  const drawn = vegaEmbed(
    target,
    { ...spec, params, datasets: structuredClone(datasets) },
    options,
  );
  drawings.add({ node, drawn });
  drawn.then(({ view }) => {
    node.view = view;
    view.addEventListener("click", (_, item) => {
      if (item?.cursor === "pointer") location.hash = address({ dataset: item.datum.dataset_id });
    });
  });
  return node;
}

// Waits for the charts on the page, and frees those that have left it.
async function settleCharts() {
  for (const drawing of [...drawings]) {
    const { finalize } = await drawing.drawn;
    if (!drawing.node.isConnected && drawings.delete(drawing)) finalize();
  }
}
