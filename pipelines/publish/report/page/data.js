// The one place where the pages get their data. report.html holds them, and the app serves them.

const isServed = !document.getElementById("catalogue-data");
let catalogue, overview, laws, sources, datasets;

async function unpacked(name) {
  const packed = atob(document.getElementById(`${name}-data`).textContent);
  const bytes = Uint8Array.from(packed, (character) => character.charCodeAt(0));
  return new Response(
    new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")),
  ).json();
}

async function fetched(path) {
  const response = await fetch(`data/${path}`);
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

// The app calls this again after a run.
async function loadData() {
  [catalogue, overview] = await Promise.all(
    ["catalogue", "overview"].map((name) => (isServed ? fetched : unpacked)(name)),
  );
  laws = new Map(catalogue.laws.map((law) => [law.model_id, law]));
  sources = new Map(overview.sources.map((source) => [source.source_id, source]));
  datasets = new Map(
    overview.datasets.map((each, position) => [each.dataset_id, { ...each, position }]),
  );
}

async function rowsOf({ dataset_id, position }) {
  const parts = await (isServed
    ? fetched(`dataset?${new URLSearchParams({ id: dataset_id })}`)
    : unpacked(`dataset-${position}`));
  return Object.fromEntries(
    Object.entries(parts).map(([part, rows]) => [
      part,
      rows.map((row) => named(catalogue.columns[part], row)),
    ]),
  );
}

// An id that the data no longer hold, such as a removed dataset, is shown as it is.
const lawName = (id) => laws.get(id)?.name ?? id;
const datasetName = (id) => datasets.get(id)?.name ?? id;
const lawLink = (id) => (laws.has(id) ? link({ law: id }, lawName(id)) : id);
const datasetLink = (id, view) =>
  datasets.has(id) ? link({ dataset: id, ...view }, datasetName(id)) : id;

// A quantity in words, such as "Water content (% of dry soil)".
function quantityName(name, withUnit = true) {
  const { words, unit, basis } = catalogue.quantities[name];
  const measure = unit === "%" && basis ? `% of ${basis}` : unit;
  return withUnit && unit && unit !== "-" ? `${words} (${measure})` : words;
}

// A stored message, with words in place of the ids of its columns and laws.
const inWords = (text) =>
  text?.replace(/\b[a-z][a-z0-9]*(?:_[a-z0-9]+)+\b|\b[a-z]+\d{4}\b/g, (id) =>
    Object.hasOwn(catalogue.quantities, id) ? lowered(quantityName(id)) : lawName(id),
  );

const QUESTIONS = { new_mix: "a new mix", new_age: "a new age" };
const FAMILIES = { wet_mixed: "Wet-mixed", compacted: "Compacted" };
