// The first page.

function totals() {
  const [{ measured_fits, reconstructed_fits }] = overview.totals;
  const measured = overview.datasets.reduce((sum, dataset) => sum + dataset.n_measured, 0);
  const counts = [
    [sources.size, "sources"],
    [datasets.size, "datasets"],
    [measured, "measured specimens"],
    [laws.size, "laws"],
    [measured_fits, "fits to measurements"],
    [overview.rejections.total, "rejections"],
  ];
  return [
    element(
      "div",
      { class: "totals" },
      counts.map(([n, name]) => element("div", {}, element("b", {}, whole(n)), name)),
    ),
    reconstructed_fits > 0 &&
      quiet(
        `This does not count ${counted(reconstructed_fits, "fit")} to points on published curves. ` +
          "Such a fit only repeats a paper's result, and is not evidence about soil.",
      ),
  ];
}

// What the intervals of one league support.
function verdict(rows) {
  const [{ question, soil_family }] = rows;
  const winners = rows.filter((row) => row.ratio_high < 1).map((row) => row.model_id);
  const soils = soil_family === "wet_mixed" ? "wet-mixed" : "compacted";
  const finding =
    winners.length === 0
      ? "no law is shown to beat the plain regression"
      : `the plain regression is beaten by ${winners.join(", ")}`;
  return `For a new ${question === "new_mix" ? "mix" : "age"} of ${soils} soil, ${finding}.`;
}

function leagueSection() {
  const panels = ["new_mix", "new_age"]
    .flatMap((question) =>
      ["wet_mixed", "compacted"].map((soil_family) =>
        matching(overview.league, { question, soil_family }),
      ),
    )
    .filter((rows) => rows.length > 0);
  const rated = panels
    .map((rows) => rows.filter((row) => row.error_ratio != null))
    .filter((rows) => rows.length > 0);
  const unrated = panels.flat().filter((row) => row.error_ratio == null);
  const columns = [
    ["Question", (row) => row.question],
    ["Soils", (row) => row.soil_family],
    ["Law", (row) => row.model_id],
    ["Datasets", (row) => row.n_datasets, "number"],
    ["Studies", (row) => row.n_studies, "number"],
    ["Answers (%)", (row) => Math.round(row.answered_pct), "number"],
    ["Why", (row) => row.reason],
  ];
  const method =
    "Each mix, or each age, is left out in turn and predicted from the rest of its dataset. Two laws " +
    "are compared only on datasets that both can answer. A ratio under 1 means a smaller error than " +
    "that of power_regression, a plain regression in logarithms. Blue laws beat it, and red laws lose " +
    "to it. For grey laws the data show no difference, whatever their order. Laws joined by = are one fit.";
  return (
    panels.length > 0 &&
    section(
      "Which law predicts best",
      quiet(rated.length > 0 ? method : "A law needs data from three studies to get a ratio."),
      rated.length > 0 && bullets(rated.map(verdict)),
      grid(rated.map((rows) => chart("league", catalogue.charts.league, { rows }))),
      unrated.length > 0 && folded("Laws without a ratio", table(unrated, columns)),
    )
  );
}

function porosityChart() {
  const published = matching(overview.porosity, { basis: "published" });
  const measured = matching(overview.porosity, { basis: "measured" });
  const node = element("div");
  const as = (kind, rows) => rows.map((row) => ({ ...row, kind }));

  function show(law) {
    const [own] = matching(measured, { model_id: law });
    const rows = [
      ...published.flatMap(({ curves }) => as("published", curves.rows)),
      ...as(
        "published, mean",
        published.map(({ exponent }) => ({ exponent })),
      ),
      ...(own ? [...as("measured, with fit", [...own.curves.rows, ...own.points.rows])] : []),
    ];
    const options = measured.map(({ model_id }) => [model_id, model_id]);
    const exponents = [...published, ...(own ? [own] : [])].map(
      (each) =>
        `B = ${figure(each.exponent, 3)} over ${counted(each.n_curves, `${each.basis} curve`)}. `,
    );
    node.replaceChildren(
      ...present([
        chart("porosity", catalogue.charts.porosity, { rows }),
        quiet(exponents),
        own &&
          element("div", { class: "controls" }, chooser("Measured points of", options, law, show)),
        own && [cutNote(own.curves, "porosity_curves"), cutNote(own.points, "porosity_points")],
      ]),
    );
  }

  if (overview.porosity.length === 0) return null;
  const widest = measured.reduce((best, each) => (each.n >= best.n ? each : best), measured[0]);
  show(widest?.model_id);
  return node;
}

function acrossDatasets() {
  const soils = overview.datasets.filter(
    (each) => each.liquid_limit_pct != null && each.plasticity_index_pct != null,
  );
  const sensitivities = ["published", "measured"]
    .map((basis) => matching(overview.sensitivities.rows, { basis }))
    .filter((rows) => rows.length > 0);
  const charts = present([
    soils.length > 0 && chart("plasticity", catalogue.charts.plasticity, { rows: soils }),
    porosityChart(),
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
    name,
    (row) => row[name],
  ]);
  return (
    rejections.total > 0 &&
    section("Rejections", table(rejections.rows, columns), cutNote(rejections, "rejections"))
  );
}

function lastRunSection(run) {
  const { files, changes } = overview;
  const count = (heading, name) => [
    heading,
    (row) => (row[name] ? whole(row[name]) : ""),
    "number",
  ];
  const changed = [
    table(changes.rows, [
      [
        "Dataset",
        (row) => (datasets.has(row.dataset_id) ? datasetLink(row.dataset_id) : row.dataset_id),
      ],
      count("Coefficients added", "n_added"),
      count("Moved", "n_changed"),
      count("Moved beyond their interval", "n_beyond_interval"),
      count("Removed", "n_removed"),
      ["Because of", (row) => row.files ?? row.cause],
    ]),
    cutNote(changes, "dataset_changes"),
  ];
  const changedTitle = `Coefficients changed in ${counted(changes.total, "dataset")}`;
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
        table(files.rows, [
          ["File", (row) => row.file],
          ["Change", (row) => row.change],
        ]),
        cutNote(files, "file_history"),
      ),
  );
}

function sourcesSection() {
  const counts = new Map(
    overview.sources.map(({ source_id }) => [source_id, { datasets: 0, measured: 0 }]),
  );
  for (const { source_id, n_measured } of overview.datasets) {
    counts.get(source_id).datasets += 1;
    counts.get(source_id).measured += n_measured;
  }
  const columns = [
    ["Source", (row) => row.source_id],
    ["Datasets", (row) => whole(counts.get(row.source_id).datasets), "number"],
    ["Measured", (row) => whole(counts.get(row.source_id).measured), "number"],
    ["Contents", (row) => (row.title || row.citation) && [row.title, quiet(row.citation)]],
    ["Terms of use", (row) => row.licence, "quiet"],
  ];
  const list = paged({
    name: "sources",
    rows: overview.sources,
    size: 8,
    text: (row) => [row.source_id, row.title, row.citation].join(" "),
    render: (rows) => table(rows, columns),
  });
  return section("Sources", list.node);
}

function overviewPage() {
  const [run] = overview.run;
  return [
    element("h1", {}, "Strength of cemented soils"),
    run && quiet(`Run ${run.run_id}, finished ${run.finished}, by strengthdb ${run.version}`),
    totals(),
    rejectionsSection(),
    leagueSection(),
    mapSection(),
    acrossDatasets(),
    run && lastRunSection(run),
    sourcesSection(),
  ];
}
