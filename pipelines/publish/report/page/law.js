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

function fitCharts(law, fits, view, { specimens, ages, mix, age }) {
  const values = { ...view, mix, age, tested_ages: ages };
  const withAge = ages.length > 1 || (fits.length === 0 && ages.length > 0);
  const names = present([withAge && "age", fits.length > 0 && ["index", "parity", "residuals"]]);
  const charts = names
    .filter((name) => law.charts[name])
    .map((name) => chart(name, law.charts[name], { specimens, fits }, values));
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
    const some =
      names.length > 4
        ? `${names.slice(0, 3).join("; ")} and ${names.length - 3} more`
        : names.join("; ");
    return names[0] === "all" ? text : `${some}: ${text}`;
  });
}

// Our name for a subset that a paper prints. Ages within 5 % of each other count as one age.
function subsetOf(printed, fits) {
  const near = (fit) =>
    fit.subset_days && Math.abs(fit.subset_days / printed.subset_days - 1) <= 0.05;
  return fits.find(near)?.subset ?? printed.subset;
}

const coefficientsOf = (law, fit) =>
  law.parameters.map(({ name, unit }) => ({
    ...named(catalogue.coefficient, fit.coefficients[name]),
    parameter: name,
    unit: unit.replace("kPa", catalogue.responses[fit.response].unit),
    response: fit.response,
    subset: fit.subset,
    basis: fit.basis,
    objective: fit.objective,
    series: fit.basis === "measured" ? `${fit.objective} fit` : `${fit.objective}, reconstructed`,
  }));

function coefficientsTable(refitted, published) {
  const printedFor = ({ subset, parameter }) => matching(published, { subset, parameter })[0];
  const alone = published.filter(
    ({ subset, parameter }) => !matching(refitted, { subset, parameter }).length,
  );
  const range = (low, high) =>
    low == null && high == null ? "" : `${figure(low) || "−∞"} to ${figure(high) || "∞"}`;
  const bare = ({ subset, parameter, unit }) => ({ subset, parameter, unit });
  return table(
    [...refitted, ...alone.map(bare)],
    [
      ["Subset", (row) => (row.subset === "all" ? "" : row.subset)],
      ["Coefficient", (row) => row.parameter],
      ["Unit", (row) => row.unit],
      ["Estimate", (row) => figure(row.estimate), "number"],
      ["Standard error", (row) => figure(row.std_error, 3), "number"],
      ["p", (row) => figure(row.p_value, 2), "number"],
      ["95 % t interval", (row) => range(row.ci_low, row.ci_high), "number"],
      ["95 % bootstrap interval", (row) => range(row.boot_low, row.boot_high), "number"],
      ["95 % robust interval", (row) => range(row.robust_low, row.robust_high), "number"],
      ["Robust p", (row) => figure(row.robust_p_value, 2), "number"],
      ["Published", (row) => figure(printedFor(row)?.estimate, 5), "number"],
      [
        "Printed in",
        (row) =>
          printedFor(row) && `${printedFor(row).printed_in} (${printedFor(row).fitted_on} fit)`,
      ],
    ],
  );
}

function metricsTable(fits, printed, { unit }) {
  const origin = (row) =>
    row.basis ? `${row.objective} fit, ${row.basis}` : "printed by the paper";
  return table(
    [...fits, ...printed],
    [
      ["Subset", (row) => (row.subset === "all" ? "" : row.subset)],
      ["Fit", origin],
      ["n", (row) => row.n, "number"],
      ["R²", (row) => (row.basis ? row.r2?.toFixed(3) : row.r2), "number"],
      [`RMSE (${unit})`, (row) => figure(row.rmse), "number"],
      ["NRMSE (%)", (row) => figure(row.nrmse_pct, 3), "number"],
      [`Leave-one-out RMSE (${unit})`, (row) => figure(row.loo_rmse), "number"],
      ["Lack-of-fit p", (row) => figure(row.lack_of_fit_p_value, 2), "number"],
      [
        "Distance from the published curve (%)",
        (row) => row.curve_mismatch_pct?.toFixed(2),
        "number",
      ],
    ],
  );
}

function coefficientsSection(law, rows, fits, { model_id, response, basis }) {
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
  const tables = [
    coefficientsTable(refitted, published),
    hasIntervals &&
      quiet(
        "The robust figures take the mix, not the specimen, as the independent unit. ",
        reasons.length > 0 && `They are missing for this reason: ${reasons.join(" ")}`,
      ),
    metricsTable(
      fits,
      matching(rows.published_metrics, { model_id, response }),
      catalogue.responses[response],
    ),
  ];
  return section(
    fits.length > 0 ? "Coefficients" : "Published constants",
    hasIntervals && chart("coefficients", law.charts.coefficients, { rows: charted }),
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
  const warnings = messages(fits, (fit) => fit.warnings?.split(" | ") ?? []);
  return [
    element(
      "p",
      {},
      element("span", { class: "equation" }, law.equation),
      element("span", { class: "quiet" }, law.citation),
    ),
    law.note && quiet(law.note),
    view.basis === "reconstructed" &&
      notice(
        element("b", {}, "Reconstructed, not measured. "),
        "The paper prints its test programme and its fitted curve, but not its strengths. These points lie " +
          "on that curve, so a fit to them only repeats the paper's result. It is not evidence about soil.",
      ),
    fits.length === 0 && notice(element("b", {}, "This law has no fit here."), bullets(reasons)),
    fitCharts(law, fits, view, tested),
    attempts.length === catalogue.limits.fits &&
      notice(
        `Only the first ${attempts.length} fits are in this report, so the other specimens appear unfitted.`,
      ),
    warnings.length > 0 && notice(element("b", {}, "Warnings"), bullets(warnings)),
    fits.length > 0 &&
      reasons.length > 0 &&
      notice(element("b", {}, "Not fitted"), bullets(reasons)),
    coefficientsSection(law, rows, fits, view),
  ];
}
