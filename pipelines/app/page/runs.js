// Runs: what arrived, what was unusual and what was rejected, and the addresses for dashboards.

const REASONS = {
  "first run": "The first run",
  full: "A full refit",
  code: "strengthdb changed",
  settings: "The settings changed",
  data: "Files changed",
  database: "The database was rebuilt",
  exports: "The exports were written again",
};
const OUTCOMES = [
  "The run is done.",
  "The run is done, but some input was rejected.",
  "The run failed.",
];

// Follows a run while this page is open, and shows the page anew when it ends.
function progress(state) {
  const node = element("div", { role: "status" });
  async function show({ running, status, lines }) {
    const text = running
      ? "The run is under way. You can use the other pages."
      : OUTCOMES[Math.min(Math.abs(status ?? 2), 2)];
    fill(
      node,
      (running || status != null) &&
        element(
          "div",
          { class: "panel" },
          bold(text),
          running && [" ", element("progress")],
          element("pre", {}, lines.join("\n")),
        ),
    );
    if (!running) return;
    await new Promise((done) => setTimeout(done, 700));
    const next = await get("run").catch((error) => ({ status: 2, lines: [error.message] }));
    if (node.isConnected) await (next.running ? show(next) : showPage());
  }
  show(state);
  return node;
}

// `serve` can publish at any time, so the data are loaded again whenever there is a newer run.
let loadedRun;

async function runsPage() {
  const state = await get("run");
  const [{ runs, arrivals, specimens, rejections }, tables] = await Promise.all([
    get("runs"),
    get("tables"),
  ]);
  if (loadedRun !== runs[0]?.run_id) await loadData();
  loadedRun = runs[0]?.run_id;
  const dataset = [
    "Dataset",
    (row) => datasetName(row.dataset_id),
    (_, row) => datasetLink(row.dataset_id),
  ];
  const run = ["Run", (row) => row.run_id];
  const verdict = (row) =>
    row.unusual ? "unusual" : row.strength_ratio == null ? "not compared" : "as expected";
  const links = (_, { name }) =>
    ["csv", "json", "parquet"].map((suffix) => [
      element("a", { href: `tables/${name}.${suffix}` }, suffix),
      " ",
    ]);
  const update = () => post("run").then(showPage);
  return [
    heading("Runs", quiet("A run reads the raw folder, and refits what has changed.")),
    !state.running &&
      paragraph(
        primary(runs.length > 0 ? "Update the database now" : "Build the database", update),
      ),
    progress(state),
    section(
      "What arrived",
      arrivals.length === 0 && quiet("None of your own results has arrived yet."),
      table(
        arrivals,
        [
          run,
          ["When", (row) => row.time],
          dataset,
          ["New strengths", (row) => row.n_new],
          ["Verdict", verdict, (text, row) => badge(text, row.unusual ? "poor" : "")],
          ["Measured over expected", (row) => row.strength_ratio, places(2)],
          ["95 % from", (row) => row.ratio_low, places(2)],
          ["95 % to", (row) => row.ratio_high, places(2)],
          ["Files", (row) => row.files],
          ["Note", (row) => inWords(row.note)],
        ],
        { title: "New results", key: "arrivals", size: 10, stacked: true },
      ),
      specimens.length > 0 &&
        folded(
          "Each specimen that was added, changed or removed",
          table(
            specimens,
            [
              run,
              dataset,
              ["Change", (row) => row.change],
              ["File", (row) => row.file],
              ["Row", (row) => row.row],
              ["Measured (kPa)", (row) => row.measured_kpa],
              ["Before (kPa)", (row) => row.previous_kpa],
              ["Expected (kPa)", (row) => row.expected_kpa, digits(3)],
              ["Differences", (row) => inWords(row.differences)],
            ],
            { title: "The latest changes to specimens", key: "specimens" },
          ),
        ),
    ),
    section(
      "What was rejected",
      rejections.length === 0
        ? quiet("Nothing is rejected.")
        : quiet(
            "Correct the file, or give it under ",
            link({ page: "trials" }, "My trials"),
            " to answer these questions there.",
          ),
      table(
        rejections,
        [
          ["File", (row) => row.file],
          ["Sheet", (row) => row.sheet],
          ["Row", (row) => row.row],
          ["Column", (row) => row.column],
          ["Value", (row) => row.value],
          ["Why, and how to fix it", (row) => row.reason],
        ],
        { title: "Rejections", key: "rejections", size: 10, stacked: true },
      ),
    ),
    runs.length > 0 && [
      section(
        "History",
        table(
          runs,
          [
            run,
            ["Finished", (row) => row.time],
            ["Why", (row) => REASONS[row.reason] ?? row.reason],
            ["Datasets", (row) => row.n_datasets],
            ["Refitted", (row) => row.n_datasets_refitted],
            ["Rejections", (row) => row.n_rejections],
          ],
          { title: "Runs", key: "runs", size: 10 },
        ),
      ),
      section(
        "Tables for Excel and dashboards",
        quiet(
          "These addresses always give the current rows. Another program must add ?token= and the token that the app printed when it started.",
        ),
        table(
          tables,
          [
            ["Table", (row) => row.name],
            ["What it holds", (row) => row.description],
            ["Addresses", (row) => `${location.origin}/tables/${row.name}.csv`, links],
          ],
          { title: "Tables", key: "tables", size: 10, stacked: true },
        ),
      ),
    ],
  ];
}

addPage("runs", { label: "Runs", order: 70, render: runsPage });
