// The map of datasets by laws.

const CELL = ["status", "partly", "log", "linear", "new_mix", "new_age", "rank_mix", "rank_age"];
const MEASURES = {
  unseen: "Mean error for a new mix, or else age (%)",
  new_mix: "Mean error for a new mix (%)",
  new_age: "Mean error for a new age (%)",
  log: "NRMSE of the log fit (%)",
  linear: "NRMSE of the linear fit (%)",
};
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
const MAP_ROWS = 25;

const shade = ([, background, colour]) => `background: ${background}; color: ${colour}`;

// What each law does on one row of `overview.map`.
const cellsOf = (row) =>
  new Map(Object.entries(JSON.parse(row.cells)).map(([law, cell]) => [law, named(CELL, cell)]));

const measureIn = (cell, measure) =>
  measure === "unseen" ? (cell.new_mix == null ? "new_age" : "new_mix") : measure;

function mapCell(row, cell, law, measure) {
  if (!cell) return element("td");
  const shown = measureIn(cell, measure);
  const error = cell[shown];
  const [words, sign] = STATUSES[cell.status];
  const objective = measure === "linear" ? measure : null;
  const finding = error == null ? words : MEASURES[shown].replace(" (%)", `: ${figure(error)} %`);
  const isOther = error != null && measure === "unseen" && shown === "new_age";
  const attributes = {
    class: `cell ${cell.status}${isOther ? " by-age" : ""}`,
    href: address({ dataset: row.dataset_id, law, response: row.response, objective }),
    "aria-label": `${lawName(law)} on ${datasetName(row.dataset_id)}. ${capital(finding)}.`,
    style: error == null ? null : shade(SHADES.find(([limit]) => error < limit)),
  };
  const text = error == null ? sign : [error >= 1000 ? ">999" : error, cell.partly && "*"];
  return element("td", {}, element("a", attributes, text));
}

function mapTable(rows, measure) {
  const ids = [...laws.keys()];
  const headings = ids.map((id) => element("th", {}, element("span", {}, lawName(id))));
  const lines = rows.map((row) => {
    const cells = cellsOf(row);
    const { words } = catalogue.responses[row.response];
    const name = link(
      { dataset: row.dataset_id, response: row.response !== "qu" ? row.response : null },
      [datasetName(row.dataset_id), row.response !== "qu" && ` (${words})`],
    );
    const label = element("th", { scope: "row" }, name);
    return [label, ids.map((id) => mapCell(row, cells.get(id), id, measure))];
  });
  const node = scrollingTable({ class: "map" }, [element("th", {}, "Dataset"), headings], lines);
  const readout = element("p", { class: "readout" }, "The arrow keys move through the map.");
  node.onpointerover = ({ target }) => target.ariaLabel && fill(readout, target.ariaLabel);
  node.addEventListener("focusin", node.onpointerover);
  moveByArrows(node);
  return [node, readout];
}

// The whole table is one stop of the Tab key.
function moveByArrows(node) {
  const lines = [...node.querySelectorAll("tbody tr")].map((row) => [...row.children]);
  const links = [...node.querySelectorAll("a")];
  const stopAt = (chosen) => links.forEach((each) => (each.tabIndex = each === chosen ? 0 : -1));
  stopAt(links[0]);
  node.addEventListener("focusin", ({ target }) => links.includes(target) && stopAt(target));
  node.onkeydown = (event) => {
    const steps = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };
    const cell = event.target.closest("td, th");
    if (!steps[event.key] || !cell || event.altKey) return;
    event.preventDefault();
    const [down, right] = steps[event.key];
    let [row, column] = [cell.parentElement.sectionRowIndex, cell.cellIndex];
    do [row, column] = [row + down, column + right];
    while (lines[row]?.[column]?.childElementCount === 0);
    lines[row]?.[column]?.firstChild.focus();
  };
}

function mapKey(measure) {
  const entry = (attributes, sign, words) =>
    element("span", {}, element("span", attributes, sign), words);
  const range = (limit, at) =>
    limit === Infinity ? `${SHADES[at - 1][0]} % and over` : `under ${limit} %`;
  return element(
    "div",
    { class: "key" },
    SHADES.map((each, at) => entry({ class: "cell", style: shade(each) }, "", range(each[0], at))),
    measure === "unseen" && entry({ class: "cell by-age" }, "", "for a new age, not a new mix"),
    entry({}, "*", "some ages or mixes have no fit"),
    Object.entries(STATUSES).map(([status, [words, sign]]) =>
      entry({ class: `cell ${status}` }, sign, words),
    ),
  );
}

function saveMap(rows) {
  const measures = Object.keys(MEASURES).slice(1);
  const lines = rows.flatMap((row) =>
    [...cellsOf(row)].map(([law, cell]) => [
      ...[datasetName(row.dataset_id), catalogue.responses[row.response].words, lawName(law)],
      cell.status === "ok" ? "fitted" : STATUSES[cell.status][0],
      ...measures.map((name) => cell[name]),
    ]),
  );
  const headings = ["Dataset", "Result", "Law", "Outcome", ...measures.map((n) => MEASURES[n])];
  saveCsv("Every law on every dataset", [headings, ...lines]);
}

function mapSection(asked) {
  const measure = Object.hasOwn(MEASURES, asked.measure) ? asked.measure : "unseen";
  const size = (row) => datasets.get(row.dataset_id).n_measured;
  const rows = [...overview.map].sort(
    (a, b) => size(b) - size(a) || naturally(a.dataset_id, b.dataset_id),
  );
  const body = element("div", { class: "table" });

  function show(changes, focused) {
    if (changes) remember(changes);
    const { words, map_page } = askedNow();
    const found = rows.filter((row) => isAbout(datasets.get(row.dataset_id), words));
    const page = onePage(found, MAP_ROWS, map_page, (to, place) => show({ map_page: to }, place));
    const top = tableTop(MEASURES[measure], () => saveMap(found));
    const drawn = [top, mapTable(page.shown, measure), page.buttons, mapKey(measure)];
    fill(body, found.length > 0 ? drawn : quiet("No dataset has these words."));
    if (focused) focusOn(focused, body);
  }

  show();
  const oninput = ({ target }) => show({ words: target.value, map_page: null });
  return section(
    "Every law on every dataset",
    quiet(
      "The mean errors are for tests that the law was not fitted to. NRMSE is measured on the fitted ",
      "specimens, so it favours laws with many coefficients. Each cell opens its fit.",
    ),
    unmet(asked, { measure }),
    controls(
      field("Search datasets", { type: "search", value: asked.words, oninput }),
      chooser("Show", Object.entries(MEASURES), measure, (value) => go({ measure: value })),
    ),
    body,
  );
}
