// Unpacks the data that build.py wrote into the page, and shows the view that the address names.
// So links, bookmarks and the Back button all work.

async function unpack(name) {
  const packed = atob(document.getElementById(`${name}-data`).textContent);
  const bytes = Uint8Array.from(packed, (character) => character.charCodeAt(0));
  return new Response(
    new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")),
  ).json();
}

const named = (names, values) => Object.fromEntries(names.map((name, at) => [name, values[at]]));

const [catalogue, overview] = await Promise.all([unpack("catalogue"), unpack("overview")]);
const laws = new Map(catalogue.laws.map((law) => [law.model_id, law]));
const sources = new Map(overview.sources.map((source) => [source.source_id, source]));
const datasets = new Map(
  overview.datasets.map((each, position) => [each.dataset_id, { ...each, position }]),
);

async function rowsOf(dataset) {
  const parts = Object.entries(await unpack(`dataset-${dataset.position}`));
  return Object.fromEntries(
    parts.map(([part, rows]) => [part, rows.map((row) => named(catalogue.columns[part], row))]),
  );
}

const main = document.querySelector("main");
let shownDataset;

async function show() {
  const hash = location.hash;
  const asked = Object.fromEntries(new URLSearchParams(hash.slice(1)));
  const dataset = datasets.get(asked.dataset);
  main.setAttribute("aria-busy", "true");
  const rows = dataset && (await rowsOf(dataset));
  if (hash !== location.hash) return;

  const unknown =
    asked.dataset != null && !dataset && notice(`This report has no dataset ${asked.dataset}.`);
  const focused = document.activeElement.getAttribute("aria-label");
  // Holding the height keeps the reader's place while the charts are drawn.
  main.style.minHeight = `${main.offsetHeight}px`;
  main.replaceChildren(
    ...present([unknown, dataset ? datasetPage(dataset, rows, asked) : overviewPage()]),
  );
  document.title = dataset ? `${dataset.dataset_id} · strengthdb` : "strengthdb";
  if (dataset !== shownDataset) scrollTo(0, 0);
  shownDataset = dataset;
  [...main.querySelectorAll("select")]
    .find((each) => each.getAttribute("aria-label") === focused)
    ?.focus();

  await settleCharts();
  main.style.minHeight = "";
  if (hash === location.hash) main.setAttribute("aria-busy", "false");
}

document
  .getElementById("dataset-ids")
  .append(
    ...[...datasets.keys()]
      .sort(naturally)
      .map((value) => element("option", { value }, datasets.get(value).soil)),
  );
document.getElementById("find").onchange = ({ target }) => {
  const typed = target.value.trim().toLowerCase();
  const id = datasets.has(target.value)
    ? target.value
    : [...datasets.keys()].find((each) => each.toLowerCase().includes(typed));
  if (!typed) return;
  location.hash = address({ dataset: id ?? target.value });
  target.value = "";
};
addEventListener("hashchange", show);
await show();
