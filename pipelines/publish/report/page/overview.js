// The first page.

function totals() {
  const [{ measured_fits, reconstructed_fits }] = overview.totals;
  const measured = overview.datasets.reduce((sum, dataset) => sum + dataset.n_measured, 0);
  const counts = [
    [sources.size, "sources", { page: "literature" }],
    [datasets.size, "datasets", { page: "literature" }],
    [measured, "measured specimens", { page: "literature", measured: 1 }],
    [laws.size, "laws", { page: "laws" }],
    [measured_fits, "fits to measurements"],
    [overview.rejections.total, "rejections"],
  ];
  return [
    element(
      "div",
      { class: "totals" },
      counts.map(([n, name, view]) =>
        element(view ? "a" : "div", { href: view && address(view) }, bold(whole(n)), name),
      ),
    ),
    reconstructed_fits > 0 &&
      quiet(
        `This does not count ${counted(reconstructed_fits, "fit")} to points on published curves. ` +
          "Such a fit only repeats a paper's result, and is not evidence about soil.",
      ),
  ];
}

function porosityChart(asked) {
  if (overview.porosity.length === 0) return null;
  const published = matching(overview.porosity, { basis: "published" });
  const measured = matching(overview.porosity, { basis: "measured" });
  const widest = measured.reduce((best, each) => (each.n >= best.n ? each : best), measured[0]);
  const own = matching(measured, { model_id: asked.porosity_law })[0] ?? widest;
  const as = (kind, rows) => rows.map((row) => ({ ...withDataset(row), kind }));
  const means = published.map(({ exponent }) => ({ exponent }));
  const rows = [
    ...published.flatMap(({ curves }) => as("published", curves.rows)),
    ...as("published, mean", means),
    ...(own ? as("measured, with fit", [...own.curves.rows, ...own.points.rows]) : []),
  ];
  const options = measured.map(({ model_id }) => [model_id, lawName(model_id)]);
  const exponents = present([published, own]).map(
    (each) =>
      `B = ${figure(each.exponent, 3)} over ${counted(each.n_curves, `${each.basis} curve`)}. `,
  );
  const choose = (porosity_law) => go({ porosity_law });
  return element(
    "div",
    {},
    chart("porosity", catalogue.charts.porosity, { rows }, {}, own && lawName(own.model_id)),
    quiet(exponents),
    unmet(asked, { porosity_law: own?.model_id }, (_, id) => lawName(id)),
    own && controls(chooser("Measured points of", options, own.model_id, choose)),
    own && [cutNote(own.curves, "porosity_curves"), cutNote(own.points, "porosity_points")],
  );
}

// A chart's row with its dataset's name, and the address that a click opens.
const withDataset = (row) =>
  row.dataset_id
    ? { ...row, dataset: datasetName(row.dataset_id), opens: address({ dataset: row.dataset_id }) }
    : row;

// One dot for each pair of limits, since the datasets of one soil would hide each other.
function plasticityDots() {
  const groups = new Map();
  for (const each of datasets.values()) {
    if (each.liquid_limit_pct == null || each.plasticity_index_pct == null) continue;
    const key = `${each.liquid_limit_pct} ${each.plasticity_index_pct}`;
    groups.set(key, [...(groups.get(key) ?? []), each]);
  }
  const dots = [...groups.values()].map((group) => {
    const [{ dataset_id, liquid_limit_pct, plasticity_index_pct }] = group;
    const limits = { liquid_limit_from: liquid_limit_pct, liquid_limit_to: liquid_limit_pct };
    return {
      liquid_limit_pct,
      plasticity_index_pct,
      soil: distinct(group.map((each) => each.soil ?? each.title)).join("; "),
      n_datasets: group.length,
      n_measured: group.reduce((sum, each) => sum + each.n_measured, 0),
      opens: address(
        group.length > 1 ? { page: "literature", ...limits } : { dataset: dataset_id },
      ),
    };
  });
  const n_all = dots.reduce((sum, dot) => sum + dot.n_datasets, 0);
  return dots.map((dot) => ({ ...dot, n_all })).sort((a, b) => b.n_datasets - a.n_datasets);
}

function acrossDatasets(asked) {
  const soils = plasticityDots();
  const sensitivities = ["published", "measured"]
    .map((basis) => matching(overview.sensitivities.rows, { basis }).map(withDataset))
    .filter((rows) => rows.length > 0);
  const charts = present([
    soils.length > 0 && chart("plasticity", catalogue.charts.plasticity, { rows: soils }),
    porosityChart(asked),
    sensitivities.map((rows) => chart("sensitivities", catalogue.charts.sensitivities, { rows })),
  ]);
  return (
    charts.length > 0 &&
    section("Across datasets", grid(charts), cutNote(overview.sensitivities, "sensitivities"))
  );
}

function rejectionsSection() {
  const { rejections } = overview;
  const columns = ["file", "sheet", "row", "column", "value", "reason"].map((name) => [
    capital(name),
    (row) => row[name],
  ]);
  return (
    rejections.total > 0 &&
    section(
      "Rejections",
      table(rejections.rows, columns, { key: "rejections", size: 10, stacked: true }),
      cutNote(rejections, "rejections"),
    )
  );
}

function lastRunSection(run) {
  const { files, changes } = overview;
  const count = (title, name) => [title, (row) => row[name] || null];
  const columns = [
    ["Dataset", (row) => datasetLink(row.dataset_id)],
    count("Coefficients added", "n_added"),
    count("Moved", "n_changed"),
    count("Moved beyond their interval", "n_beyond_interval"),
    count("Removed", "n_removed"),
    ["Because of", (row) => row.files ?? row.cause],
  ];
  const changed = [
    table(changes.rows, columns, { title: "Changed coefficients", key: "changes", stacked: true }),
    cutNote(changes, "dataset_changes"),
  ];
  const changedTitle = `Coefficients changed in ${counted(run.n_moved, "dataset")}`;
  return section(
    "What the last run changed",
    element(
      "p",
      {},
      `Run ${run.run_id} (${run.reason}) refitted ${counted(run.n_datasets_refitted, "dataset")}.`,
    ),
    changes.total === 0 && element("p", {}, "No coefficient changed."),
    changes.total > 0 && (changes.total <= 15 ? changed : folded(changedTitle, changed)),
    files.total > 0 &&
      folded(
        `${counted(files.total, "file")} changed`,
        table(
          files.rows,
          [
            ["File", (row) => row.file],
            ["Change", (row) => row.change],
          ],
          { title: "Changed files", key: "files" },
        ),
        cutNote(files, "file_history"),
      ),
  );
}

function overviewPage(asked) {
  const [run] = overview.run;
  return [
    heading(
      "Strength of cemented soils",
      run && quiet(`Run ${run.run_id}, finished ${run.finished}, by strengthdb ${run.version}`),
    ),
    totals(),
    rejectionsSection(),
    leagueSection(),
    mapSection(asked),
    acrossDatasets(asked),
    run && lastRunSection(run),
  ];
}

addPage("overview", { label: "Overview", order: 40, render: overviewPage });
