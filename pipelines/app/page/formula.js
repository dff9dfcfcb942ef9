// A law that the user types, and what the app adds to the pages of the laws and the datasets.

const manuscript = (values) =>
  action(
    "Download the tables and figures for a paper",
    "Fitting every dataset. This can take minutes.",
    async () =>
      download(
        fileName("tables and figures", "zip"),
        await (await request("laws/manuscript", values)).blob(),
      ),
  );

function parityChart(points) {
  const [x, y] = ["Measured (kPa)", "Fitted (kPa)"];
  const rows = points.map((row) => ({
    Dataset: row.dataset_id,
    [x]: row.measured_kpa,
    [y]: row.predicted_kpa,
  }));
  const number = (name, title = name) => ({ field: name, type: "quantitative", title });
  const layer = [
    { mark: { type: "line", color: "#98a2ad" }, encoding: { x: number(x), y: number(x, y) } },
    {
      mark: { type: "point", filled: true, color: "#0b5fa5", tooltip: { content: "data" } },
      encoding: { x: number(x), y: number(y) },
    },
  ];
  return chart(
    "parity",
    {
      title: "Fitted against measured",
      config: catalogue.charts.ranking.config,
      data: { name: "rows" },
      height: 280,
      layer,
    },
    { rows },
  );
}

async function formulaResult(values) {
  const { mathml, symbols, fits = [], points = [] } = await get("laws/fitted", values);
  const good = matching(fits, { status: "ok" });
  const coefficients = good.flatMap((fit) => fit.coefficients.map((each) => ({ ...fit, ...each })));
  const dataset = ["Dataset", (row) => fits.length > 1 && datasetName(row.dataset_id)];
  const against = async () =>
    (await get("laws/compared", { formula: values.formula })).lines
      .filter(Boolean)
      .map((line) => paragraph(inWords(line)));
  return [
    equationOf({ mathml }),
    facts(symbols.map(({ name, meaning }) => [name, meaning])),
    fits.length === 0 && notice("Choose trials, to see the law fitted to them."),
    cautions(distinct(fits.flatMap((fit) => present([fit.reason, fit.warnings?.split(" | ")])))),
    points.length > 0 && parityChart(points),
    table(
      coefficients,
      [
        dataset,
        ["Coefficient", (row) => row.parameter],
        ["Estimate", (row) => row.estimate],
        ["95 % interval from", (row) => row.ci_low],
        ["95 % interval to", (row) => row.ci_high],
        ["p", (row) => row.p_value, digits(2)],
      ],
      { title: "Coefficients, fitted on the logarithm of strength" },
    ),
    table(
      good,
      [
        dataset,
        ["Specimens", (row) => row.n],
        ["R²", (row) => row.r2, places(3)],
        ["RMSE (kPa)", (row) => row.rmse_kpa],
        ["NRMSE (%)", (row) => row.nrmse_pct, digits(3)],
        ["F", (row) => row.f_value],
        ["p of F", (row) => row.f_p_value, digits(2)],
      ],
      { title: "How well it fits" },
    ),
    section(
      "On the whole literature",
      action(
        "Compare it with a plain regression",
        "Fitting every dataset. This can take a minute.",
        against,
      ),
      manuscript({ formula: values.formula }),
      adding("Name of your law", "my_law", (named) =>
        post("laws", { ...named, formula: values.formula }),
      ),
    ),
  ];
}

function formulaPage(asked) {
  const names = [
    "binder_pct",
    "water_binder_ratio",
    "water_pct",
    "curing_days",
    "porosity_pct",
    "dry_density_g_cm3",
    "binder_volume_pct",
  ];
  const fields = [
    textOf(
      "formula",
      "Strength in kPa",
      "Such as A * binder_pct^b * ln(curing_days). A name that is not a column is a coefficient.",
      { class: "wide", spellcheck: "false", autocapitalize: "off" },
    ),
    controls(trialsChoice(asked, "Choose trials")),
    folded(
      "Columns that you can use",
      facts(names.map((name) => [quantityName(name), element("code", {}, name)])),
      quiet("The functions include ln, log10, exp, sqrt and tanh."),
    ),
  ];
  const answer = (values) =>
    formulaResult(values).catch((error) => {
      document.querySelector("[name=formula]")?.parentNode.complain(error.message);
      return quiet("There is no fit yet. The form says why.");
    });
  return [
    heading("Try a law of your own", quiet("Type a formula. No starting values are needed.")),
    liveForm(fields, answer, {
      submit: "Fit it",
      isReady: (values) => values.formula,
      hint: "The fit appears here.",
    }),
  ];
}

// Puts something of the app's under the heading of one of the report's pages.
function extendPage(name, addition) {
  const page = pages.get(name);
  const { render } = page;
  page.render = async (asked) => {
    const [first, ...rest] = present([await render(asked)]);
    return [first, addition(asked), rest];
  };
}

addPage("formula", { under: "laws", render: formulaPage });
extendPage("laws", () =>
  paragraph(primary("Try a law of your own", () => (location.hash = address({ page: "formula" })))),
);
extendPage("law", ({ law }) => laws.has(law) && manuscript({ law }));
extendPage(
  "dataset",
  ({ dataset }) =>
    datasets.get(dataset)?.n_measured > 0 &&
    paragraph(link({ page: "design", stored: dataset }, "Design from this dataset")),
);
for (const name of ["overview", "literature"])
  extendPage(
    name,
    () =>
      datasets.size === 0 &&
      notice("There is no database yet. ", link({ page: "runs" }, "Build it from the literature.")),
  );
