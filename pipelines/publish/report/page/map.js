// The map of datasets by laws.

const CELL = ["status", "partly", "log", "linear", "new_mix", "new_age"];
const MEASURES = [
  ["unseen", "Out-of-sample mean error (%)"],
  ["new_mix", "Mean error for a new mix (%)"],
  ["new_age", "Mean error for a new age (%)"],
  ["log", "NRMSE of the log fit (%)"],
  ["linear", "NRMSE of the linear fit (%)"],
];
// Each status in words, and its sign on the map.
const STATUSES = {
  ok: ["fitted, but this error is not available", "•"],
  reconstructed: ["fitted only to a published curve", "R"],
  no_measurements: ["no measurements", ""],
  missing_inputs: ["missing inputs", "–"],
  insufficient_data: ["too few tests", "<"],
  unidentifiable: ["the tests cannot fix every coefficient", "?"],
  not_converged: ["the search for a fit failed", "!"],
};
// Each shade has an upper limit of the error in %, a background colour and a text colour.
const SHADES = [
  [5, "#0b5fa5", "white"],
  [10, "#6aaed6", "#10202e"],
  [20, "#cfe3f2", "#10202e"],
  [40, "#fbd9bd", "#10202e"],
  [Infinity, "#ee9a5d", "#10202e"],
];

const shade = ([, background, colour]) => `background: ${background}; color: ${colour}`;

function mapCell(row, cells, law, measure) {
  if (!cells[law]) return element("td");
  const cell = named(CELL, cells[law]);
  const error = measure === "unseen" ? (cell.new_mix ?? cell.new_age) : cell[measure];
  const [words, sign] = STATUSES[cell.status];
  const objective = measure === "linear" ? measure : null;
  const attributes = {
    class: `cell ${cell.status}`,
    href: address({ dataset: row.dataset_id, law, response: row.response, objective }),
    title: `${law}: ${error == null ? words : `${error} %`}`,
    style: error == null ? null : shade(SHADES.find(([limit]) => error < limit)),
  };
  if (error == null) return element("td", {}, element("a", attributes, sign));
  const text = error >= 1000 ? ">999" : error.toFixed(error < 9.95 ? 1 : 0);
  return element("td", {}, element("a", attributes, text, cell.partly && "*"));
}

function mapTable(rows, measure) {
  const ids = [...laws.keys()];
  const headings = ids.map((id) =>
    element("th", { title: laws.get(id).equation }, element("span", {}, id)),
  );
  const lines = rows.map((row) => {
    const cells = JSON.parse(row.cells);
    const { words } = catalogue.responses[row.response];
    const name = [datasetLink(row.dataset_id), row.response !== "qu" && ` (${words})`];
    const count = whole(datasets.get(row.dataset_id).n_measured);
    const labels = [element("th", {}, name), element("th", { class: "number" }, count)];
    return element("tr", {}, labels, ...ids.map((id) => mapCell(row, cells, id, measure)));
  });
  const first = [element("th", {}, "Dataset"), element("th", {}, element("span", {}, "measured"))];
  return scrollingTable({ class: "map" }, element("tr", {}, first, headings), lines);
}

function mapKey() {
  const entry = (attributes, sign, words) =>
    element("span", {}, element("span", attributes, sign), words);
  const range = (limit, at) =>
    limit === Infinity ? `${SHADES[at - 1][0]} % and over` : `under ${limit} %`;
  return element(
    "div",
    { class: "key" },
    SHADES.map((each, at) => entry({ class: "cell", style: shade(each) }, "", range(each[0], at))),
    entry({}, "*", "some ages or mixes have no fit"),
    Object.entries(STATUSES).map(([status, [words, sign]]) =>
      entry({ class: `cell ${status}` }, sign, words),
    ),
  );
}

function mapSection() {
  let measure = MEASURES[0][0];
  const untested = (row) => datasets.get(row.dataset_id).n_measured === 0;
  const map = paged({
    name: "datasets",
    rows: [...overview.map].sort(
      (a, b) => untested(a) - untested(b) || naturally(a.dataset_id, b.dataset_id),
    ),
    size: 40,
    text: (row) =>
      ["dataset_id", "soil", "binder_type"]
        .map((name) => datasets.get(row.dataset_id)[name])
        .join(" "),
    render: (rows) => mapTable(rows, measure),
    controls: chooser("Show", MEASURES, measure, (value) => {
      measure = value;
      map.refresh();
    }),
  });
  const caution =
    "The out-of-sample error is that for a new mix or, if the law cannot predict one, for a new " +
    "age. NRMSE is measured on the fitted specimens, so it favours laws with many coefficients. " +
    "Click a cell to open its fit.";
  return section("Every law on every dataset", quiet(caution), map.node, mapKey());
}
