// One law on one dataset. `view` holds its model_id, response, objective and basis.

const SUBSETS_CHARTED = 10;

// The specimens that have the view's strength, their mixes and ages, and those chosen in `asked`.
function programme(rows, view, asked) {
  const specimens = rows.specimens.filter((each) => each[`${view.basis}_${view.response}`] != null);
  const mixes = distinct(specimens.map((each) => each.mix_group));
  const ages = present(distinct(specimens.map((each) => each.age_group_days))).sort(
    (a, b) => a - b,
  );
  const mix = mixes.find((each) => each === asked.mix);
  const age = ages.find((each) => String(each) === asked.age);
  return { specimens, mixes, ages, mix, age };
}

const fitName = ({ model_id, response, objective, basis }) =>
  `${lawName(model_id)}, ${objective} fit to ${basis} ${catalogue.responses[response].words}`;

function fitCharts(law, fits, view, { specimens, ages, mix, age }) {
  const values = { ...view, mix, age, tested_ages: ages };
  const withAge = ages.length > 1 || (fits.length === 0 && ages.length > 0);
  const names = present([withAge && "age", fits.length > 0 && ["index", "parity", "residuals"]]);
  const charts = names
    .filter((name) => law.charts[name])
    .map((name) => chart(name, law.charts[name], { specimens, fits }, values, fitName(view)));
  const key = "Hollow points are left out of the fit. A ring marks an outlier, which stays in it.";
  return [grid(charts), fits.length > 0 && view.basis === "measured" && quiet(key)];
}

// Each message once, with the subsets that it applies to.
function messages(fits, textsOf) {
  const subsets = new Map();
  for (const fit of fits) {
    for (const text of textsOf(fit)) subsets.set(text, [...(subsets.get(text) ?? []), fit.subset]);
  }
  return [...subsets].map(([text, names]) => {
    if (names.length === fits.length) return inWords(text);
    const some =
      names.length > 2 ? `${names.length} of the ${fits.length} fits` : names.join(" and ");
    return [inWords(text), " ", element("span", { class: "quiet" }, `(${some})`)];
  });
}

// A database from before severities were stored has only cautions.
const warningsOf = ({ warnings, severities }, severity) =>
  warnings?.split(" | ").filter((_, at) => (severities?.[at] ?? "caution") === severity) ?? [];

// Our name for a subset that a paper prints. Ages within 5 % of each other count as one age.
function subsetOf(printed, fits) {
  const near = (fit) =>
    fit.subset_days && Math.abs(fit.subset_days / printed.subset_days - 1) <= 0.05;
  return fits.find(near)?.subset ?? printed.subset;
}

const coefficientsOf = (law, fit) =>
  law.parameters.map(({ name, unit, sign, logged }) => ({
    ...named(catalogue.coefficient, fit.coefficients[name]),
    parameter: name,
    sign,
    logged,
    unit: unit.replace("kPa", catalogue.responses[fit.response].unit),
    response: fit.response,
    subset: fit.subset,
    basis: fit.basis,
    objective: fit.objective,
    series: fit.basis === "measured" ? `${fit.objective} fit` : `${fit.objective}, reconstructed`,
  }));

function coefficientsTable(refitted, published, title) {
  const printedFor = ({ subset, parameter }) => matching(published, { subset, parameter })[0];
  const alone = published.filter(
    ({ subset, parameter }) => !matching(refitted, { subset, parameter }).length,
  );
  const range = (kind) => (row) => {
    const [low, high] = [row[`${kind}_low`], row[`${kind}_high`]];
    return low == null && high == null ? null : [low, high];
  };
  const bare = ({ subset, parameter, unit }) => ({ subset, parameter, unit });
  const onLogarithm = (row) => row.logged && row.ci_low != null;
  const columns = [
    ["Fitted to", (row) => (row.subset === "all" ? "" : row.subset), "whole"],
    ["Coefficient", (row) => row.parameter, (name, row) => [name, onLogarithm(row) && " †"]],
    ["Unit", (row) => row.unit, "whole"],
    ["Estimate", (row) => row.estimate, digits(4)],
    ["Standard error", (row) => row.std_error],
    ["p", (row) => row.p_value],
    ["95 % t interval", range("ci"), span],
    ["95 % bootstrap interval", range("boot"), span],
    ["95 % robust interval", range("robust"), span],
    ["Robust p", (row) => row.robust_p_value],
    ["Published", (row) => printedFor(row)?.estimate, digits(6)],
    [
      "Printed in",
      (row) =>
        printedFor(row) && `${printedFor(row).printed_in} (${printedFor(row).fitted_on} fit)`,
    ],
  ];
  return [
    table([...refitted, ...alone.map(bare)], columns, { title, stacked: true }),
    refitted.some(onLogarithm) &&
      quiet(
        "† This coefficient cannot change its sign, so its intervals are found on its logarithm, and can ",
        "never include zero. Its p-values test the estimate itself against zero. A large p beside ",
        "such an interval means that the tests fix the coefficient poorly, as the interval's width shows.",
      ),
  ];
}

function metricsTable(fits, printed, response, options) {
  const { unit } = catalogue.responses[response];
  const origin = (row) =>
    row.basis ? row.objective + (row.basis === "measured" ? "" : ", reconstructed") : "as printed";
  const inParts = [...fits, ...printed].some((row) => row.subset !== "all");
  const columns = [
    ["Law", (row) => lawLink(row.model_id), "whole"],
    ["Fitted to", (row) => inParts && row.subset, "whole"],
    ["Fit", origin, "whole"],
    ["Specimens", (row) => row.n],
    ["Coefficients", (row) => row.n_parameters],
    ["R²", (row) => row.r2, (r2, row) => (row.basis ? places(3)(r2) : r2)],
    ["R² of ln q", (row) => row.r2_log, places(3)],
    [`RMSE (${unit})`, (row) => row.rmse],
    ["NRMSE (%)", (row) => row.nrmse_pct],
    ["F", (row) => row.f_value],
    ["p of F", (row) => row.f_p_value],
    ["AICc", (row) => row.aicc, places(1)],
    [`Leave-one-out RMSE (${unit})`, (row) => row.loo_rmse],
    ["Lack-of-fit p", (row) => row.lack_of_fit_p_value],
    ["Outliers", (row) => row.n_outliers],
    ["Distance from the published curve (%)", (row) => row.curve_mismatch_pct, places(2)],
  ];
  return table([...fits, ...printed], columns, { stacked: true, ...options });
}

const metricsKey = () =>
  folded(
    "What these metrics mean",
    facts([
      ["R²", "The share of the variance that the law explains. 1 is a perfect fit."],
      ["RMSE", "The root mean square error on the specimens that were fitted."],
      ["NRMSE", "The RMSE over the range of the measured values."],
      [
        "F and its p",
        "The test of the law against a constant, on the scale of the fit. A p under 0.05 says only that the law is better than a constant. A law with one coefficient has no F.",
      ],
      [
        "AICc",
        "The error, with a penalty for each coefficient. Lower is better. It compares only fits to the same specimens.",
      ],
      ["Leave-one-out", "Each specimen is predicted by a fit without it and its replicates."],
      ["Lack-of-fit p", "Under 0.05, the law misses by more than the replicates scatter."],
    ]),
  );

function coefficientsSection(law, rows, fits, view) {
  const { model_id, response, basis } = view;
  const published = matching(rows.published, { model_id, response }).map((row) => ({
    ...row,
    subset: subsetOf(row, fits),
    series: "published",
  }));
  if (fits.length + published.length === 0) return null;
  const bothObjectives = matching(rows.fits, { model_id, response, basis, status: "ok" });
  const estimates = [...bothObjectives.flatMap((fit) => coefficientsOf(law, fit)), ...published];
  const subsets = distinct(estimates.map((row) => row.subset));
  const charted = subsets
    .slice(0, SUBSETS_CHARTED)
    .flatMap((subset) => matching(estimates, { subset }));
  const errata = matching(rows.errata, { touches: "constants" })
    .filter((erratum) => erratum.models?.split(", ").includes(model_id) ?? true)
    .map((erratum) => erratum.item);
  const hasIntervals = fits.length > 0 && basis === "measured";
  const refitted = fits.flatMap((fit) => coefficientsOf(law, fit));
  const reasons = present(distinct(refitted.map((row) => row.robust_reason)));
  const name = fits.length > 0 ? fitName(view) : `${law.name}, as published`;
  const tables = [
    coefficientsTable(refitted, published, `Coefficients of ${name}`),
    hasIntervals &&
      quiet(
        "The robust figures take the mix, not the specimen, as the independent unit. ",
        reasons.length > 0 && `They are missing for this reason: ${reasons.join(" ")}`,
      ),
    metricsTable(fits, matching(rows.published_metrics, { model_id, response }), response, {
      title: `Metrics of ${name}`,
    }),
  ];
  const draw = ({ name: parameter, sign }) => {
    const own = matching(charted, { parameter }).map((row) => ({
      ...row,
      line: row.subset === "all" ? row.series : `${row.subset}: ${row.series}`,
    }));
    const spec = catalogue.charts[sign > 0 ? "positive_coefficient" : "coefficient"];
    return own.length > 0 && chart("coefficients", spec, { rows: own }, { response }, law.name);
  };
  return element(
    "div",
    {},
    hasIntervals && element("div", { class: "charts small" }, law.parameters.map(draw)),
    hasIntervals &&
      subsets.length > SUBSETS_CHARTED &&
      quiet(`The first ${SUBSETS_CHARTED} of ${subsets.length} are drawn.`),
    fits.length > 6 ? folded(`All ${fits.length} fits, as tables`, tables) : tables,
    published.length > 0 &&
      errata.length > 0 &&
      notice(`The published constants are in doubt. See the errata: ${errata.join("; ")}.`),
  );
}

// The law with only the coefficients that its fits have here. The baseline's differ by dataset.
function lawAsFitted(law, [fit]) {
  const own = ({ parameters }) =>
    parameters.length === Object.keys(fit.coefficients).length &&
    parameters.every(({ name }) => name in fit.coefficients);
  return { ...law, ...(fit && law.narrowed.find(own)) };
}

function lawView(rows, view, tested) {
  const attempts = matching(rows.fits, view);
  const fits = matching(attempts, { status: "ok" });
  const law = lawAsFitted(laws.get(view.model_id), fits);
  const reasons = messages(attempts, (fit) => (fit.reason ? [fit.reason] : []));
  const [serious, cautions, notes] = ["serious", "caution", "note"].map((severity) =>
    messages(fits, (fit) => warningsOf(fit, severity)),
  );
  return [
    equationOf(law),
    quiet(
      law.citation,
      ". ",
      inWords(law.note),
      " ",
      link({ law: law.model_id }, "About this law"),
    ),
    view.basis === "reconstructed" &&
      notice(
        bold("Reconstructed, not measured. "),
        "The paper prints its test programme and its fitted curve, but not its strengths. These points lie " +
          "on that curve, so a fit to them only repeats the paper's result. It is not evidence about soil.",
      ),
    fits.length === 0 && notice(bold("This law has no fit here."), bullets(reasons)),
    serious.length > 0 &&
      element(
        "div",
        { class: "notice serious" },
        bold("Do not rely on these fits"),
        bullets(serious),
      ),
    fitCharts(law, fits, view, tested),
    attempts.length === catalogue.limits.fits &&
      notice(
        `Only the first ${attempts.length} fits are in this report, so the other specimens appear unfitted.`,
      ),
    cautions.length > 0 && notice(bold("Cautions"), bullets(cautions)),
    notes.length > 0 && element("div", { class: "panel" }, bold("Notes"), bullets(notes)),
    fits.length > 0 && reasons.length > 0 && notice(bold("Not fitted"), bullets(reasons)),
    coefficientsSection(law, rows, fits, view),
  ];
}
