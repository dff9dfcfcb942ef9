// The compressed blocks that report.py writes into the page.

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

const matching = (rows, wanted) =>
  rows.filter((row) => Object.entries(wanted).every(([name, value]) => row[name] === value));

// Each status in words, and its sign on the map.
const STATUSES = {
  ok: ["fitted, but without this error", "•"],
  reconstructed: ["fitted only to a published curve", "R"],
  no_measurements: ["no measurements", ""],
  missing_inputs: ["missing inputs", "–"],
  insufficient_data: ["too few tests", "<"],
  unidentifiable: ["unidentifiable", "?"],
  not_converged: ["not converged", "!"],
};
