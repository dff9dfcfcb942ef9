// Tables that can be sorted, paged and saved.

// Looks for a column: significant digits, or places after the point.
const digits = (count) => (value) => figure(value, count);
const places = (count) => (value) =>
  value.toLocaleString("en", { minimumFractionDigits: count, maximumFractionDigits: count });

const span = (ends) => distinct(ends.map((end) => figure(end) || "no limit")).join(" to ");

const isBlank = (value) => value == null || value === "" || value === false;

// Each column is [heading, the value of a row, its look]. The value is sorted and saved. The look
// is a class, or a function of the value and the row that gives what is shown. With the look
// `span`, the value is [low, high], which is saved as two columns. A column with no values is left out.
//
// `title` is the caption, and names the saved file. With a `key`, the table can be sorted and has
// `size` rows to a page, and the address keeps both under that key. A `stacked` table becomes a
// list of cards on a phone.
function table(rows, columns, { title, key, size = 25, stacked = false } = {}) {
  const filled = columns
    .map(([name, valueOf, look]) => ({ name, look, values: rows.map(valueOf) }))
    .filter(({ values }) => !values.every(isBlank))
    .map((column) => ({ ...column, isNumber: isNumberColumn(column) }));
  const node = element("div", { class: "table", "data-table": title });
  const [sortKey, pageKey] = [`${key}_sort`, `${key}_page`];

  function show(changes, focused) {
    if (changes) remember(changes);
    const sort = key && askedNow()[sortKey];
    const order = sortedRows(rows, filled, sort);
    const turn = (page, focused) => show({ [pageKey]: page }, focused);
    const page = key ? onePage(order, size, askedNow()[pageKey], turn) : { shown: order };
    const sortBy = (by, focused) => show({ [sortKey]: by, [pageKey]: null }, focused);
    const head = filled.map((column) =>
      headingCell(column, sort, key && rows.length > 2 && sortBy),
    );
    const body = page.shown.map((at) => filled.map((column) => bodyCell(column, at, rows[at])));
    const saved = filled.flatMap(savedColumns);
    const save = () =>
      saveCsv(title ?? node.closest("section")?.querySelector("h2").textContent ?? "table", [
        saved.map(({ name }) => name),
        ...order.map((at) => saved.map(({ values }) => values[at])),
      ]);
    fill(
      node,
      tableTop(title, save),
      scrollingTable({ class: stacked && "stacked", "aria-label": title }, head, body),
      page.buttons,
    );
    if (focused) focusOn(focused, node);
  }

  if (rows.length === 0) return null;
  show();
  return node;
}

const isNumberColumn = ({ look, values }) =>
  ["number", span].includes(look) || values.some((value) => typeof value === "number");

function textOrValue(value) {
  if (value instanceof Node) return value.textContent;
  if (Array.isArray(value)) return present(value).map(textOrValue).join(" ");
  return isBlank(value) ? null : value;
}

function savedColumns({ name, look, values }) {
  if (look !== span) return [{ name, values: values.map(textOrValue) }];
  return ["from", "to"].map((end, at) => ({
    name: `${name}, ${end}`,
    values: values.map((ends) => ends?.[at]),
  }));
}

// The positions of the rows. `sort` is a heading, with "-" in front for the largest first.
function sortedRows(rows, columns, sort) {
  const order = rows.map((_, at) => at);
  const column = columns.find(({ name }) => [name, `-${name}`].includes(sort));
  if (!column) return order;
  const [{ values }] = savedColumns(column);
  const sign = sort === column.name ? 1 : -1;
  const compare = (a, b) => (typeof a === "number" ? a - b : naturally(a ?? "", b ?? ""));
  return order.sort(
    (a, b) => isBlank(values[a]) - isBlank(values[b]) || sign * compare(values[a], values[b]),
  );
}

function headingCell({ name, isNumber }, sort, sortBy) {
  const direction = sort === name ? "ascending" : sort === `-${name}` && "descending";
  const next = () => sortBy(sort === name ? `-${name}` : name, name);
  const attributes = { scope: "col", class: isNumber && "number", "aria-sort": direction };
  return element("th", attributes, sortBy ? button(name, next, { "data-place": name }) : name);
}

function bodyCell({ name, look, values, isNumber }, at, row) {
  const value = values[at];
  const kind = isNumber ? "number" : typeof look === "string" && look;
  const usual = Number.isInteger(value) && Math.abs(value) < 1e6 ? whole : figure;
  const written = () =>
    typeof look === "function"
      ? look(value, row)
      : typeof value === "number"
        ? usual(value)
        : value;
  return element("td", { class: kind, "data-heading": name }, !isBlank(value) && written());
}

const tableTop = (title, save) =>
  element("div", { class: "top" }, element("h3", {}, title), saveButtons({ CSV: save }, title));

// `head` lists cells, and `body` lists rows of cells.
function scrollingTable(attributes, head, body) {
  const line = (cells) => element("tr", {}, cells);
  const parts = [element("thead", {}, line(head)), element("tbody", {}, body.map(line))];
  return element("div", { class: "scroll" }, element("table", attributes, parts));
}

// The rows of the page that is `asked`, and the buttons that call `turn` with another.
function onePage(rows, size, asked, turn) {
  const last = Math.max(1, Math.ceil(rows.length / size));
  const page = Math.min(Math.max(parseInt(asked) || 1, 1), last);
  const [start, end] = [(page - 1) * size, Math.min(page * size, rows.length)];
  // A disabled button would lose the keyboard's place.
  const to = (text, other) => {
    const exists = other >= 1 && other <= last;
    const attributes = { "aria-disabled": !exists && "true", "data-place": text };
    return button(text, () => exists && turn(other > 1 ? other : null, text), attributes);
  };
  const place = element("span", { class: "quiet" }, `${start + 1}–${end} of ${whole(rows.length)}`);
  const buttons = [to("Previous", page - 1), to("Next", page + 1), place];
  return {
    shown: rows.slice(start, end),
    buttons: last > 1 && element("div", { class: "pages" }, buttons),
  };
}

function cutNote({ rows, total }, name) {
  if (rows.length === total) return null;
  return quiet(`${whole(rows.length)} of ${whole(total)} rows are shown. All are in ${name}.csv.`);
}
