// Several laws on one dataset: on one chart, and in tables.

const COMPARED_AT_FIRST = 3;
const MOST_COMPARED = 6;
const MIX_AXES = [
  "binder_kg_m3",
  "binder_pct",
  "water_binder_ratio",
  "water_pct_dry_soil",
  "dry_density_g_cm3",
];

// The fitted laws, with the best ranked first, and those that the address chooses.
function comparedLaws(rows, { response, basis }, asked) {
  const fitted = matching(rows.fits, { response, basis, status: "ok" }).map((fit) => fit.model_id);
  const ranked = matching(rows.ranking, { response }).filter((row) => row.rank && !row.same_as);
  const offered = distinct([...ranked.map((row) => row.model_id), ...fitted]).filter((id) =>
    fitted.includes(id),
  );
  const wanted = asked.compare?.split(",").filter((id) => id !== "none");
  const known = wanted?.filter((id) => offered.includes(id)) ?? offered.slice(0, COMPARED_AT_FIRST);
  const chosen = distinct(known).slice(0, MOST_COMPARED);
  return { offered, chosen, refused: wanted?.filter((id) => !chosen.includes(id)) ?? [] };
}

// A law that has only one objective is shown with it.
function fitsOf(rows, model_id, { response, basis, objective }) {
  const fits = matching(rows.fits, { model_id, response, basis, status: "ok" });
  const own = matching(fits, { objective });
  return own.length > 0 ? own : fits;
}

// The quantity on the horizontal axis, and the one age or mix that is shown.
function comparisonAxis({ specimens, mixes, ages }, asked) {
  const levels = (name, some) => present(distinct(some.map((each) => each[name]))).length;
  const fullest = (values, of) =>
    values.reduce((best, value) => (of(value) > of(best) ? value : best), values[0]);
  const atAge = (age) => specimens.filter((each) => age == null || each.age_group_days === age);
  const age =
    ages.find((each) => String(each) === asked.at_age) ??
    fullest(ages, (each) => levels("mix_group", atAge(each)) + (each === 28) / 2);
  const mix =
    mixes.find((each) => each === asked.of_mix) ??
    fullest(mixes, (mix_group) => levels("age_group_days", matching(specimens, { mix_group })));
  const ofMix = matching(specimens, { mix_group: mix });
  const nominal = mixes.map((mix_group) => matching(specimens, { mix_group })[0]);
  const options = MIX_AXES.filter((name) => levels(name, nominal) > 1);
  if (ages.length > 1) options.push("curing_days");
  const usual = fullest(options, (name) =>
    name === "curing_days"
      ? levels("age_group_days", ofMix)
      : Math.min(levels(name, atAge(age)), levels("mix_group", atAge(age))),
  );
  const against = pick(options, asked.against, usual);
  const byAge = against === "curing_days";
  return { options, against, byAge, age, mix, shown: byAge ? ofMix : atAge(age) };
}

function comparisonChart(rows, view, tested, chosen, { against, byAge, age, mix, shown }) {
  const { words, unit } = catalogue.responses[view.response];
  const names = chosen.map(lawName);
  const isMeasured = view.basis === "measured";
  const origin = isMeasured ? "Measured" : "Reconstructed, not measured";
  const { colours, dashes, shapes, params, config } = catalogue.charts.comparison;
  const logarithmic = byAge && shown.every((each) => each.curing_days > 0);
  const x = {
    field: against,
    type: "quantitative",
    title: quantityName(against) + (logarithmic ? ", log scale" : ""),
    scale: { nice: false, padding: 14, ...(logarithmic ? { type: "log" } : { zero: false }) },
    axis: { labelOverlap: "greedy", ...(byAge && { values: tested.ages, format: ".3~r" }) },
  };
  const y = (field) => ({ field, type: "quantitative", title: `${capital(words)} (${unit})` });
  const byLaw = (range) => ({
    field: "law",
    type: "nominal",
    title: null,
    scale: { domain: names, range },
  });
  const tooltip = (field, title, ...more) => [
    ...more,
    { field: "mix_group", title: "Mix" },
    { field: against, title: x.title.replace(", log scale", ""), format: ",.4~r" },
    { field, title: `${title} (${unit})`, format: ",.4~r" },
  ];
  const data = { specimens: tested.specimens };
  const lines = chosen.map((id, at) => {
    const fits = (data[`fits${at}`] = fitsOf(rows, id, view));
    const steps = lawAsFitted(laws.get(id), fits).curves[byAge ? "age" : "mixes"];
    const means = ["predicted", against].map((field) => ({ op: "mean", field, as: field }));
    const transform = [
      ...steps.map((step) =>
        step.lookup ? { ...step, from: { ...step.from, data: { name: `fits${at}` } } } : step,
      ),
      ...(byAge ? [] : [{ aggregate: means, groupby: ["mix_group"] }]),
      { calculate: `names[${at}]`, as: "law" },
    ];
    const place = { x, y: y("predicted"), color: byLaw(colours) };
    const line = { mark: { type: "line" }, encoding: { ...place, strokeDash: byLaw(dashes) } };
    const about = tooltip("predicted", "Predicted", { field: "law", title: "Law" });
    const marks = {
      mark: { type: "point", filled: false, size: 40, description: "guide" },
      transform: byAge ? [{ filter: "!isValid(datum.step) || datum.step % 8 == 0" }] : [],
      encoding: { ...place, shape: byLaw(shapes), tooltip: about },
    };
    return { data: { name: "specimens" }, transform, layer: [line, marks] };
  });
  data.points = shown.map((each) => ({ ...each, value: each[`${view.basis}_${view.response}`] }));
  const points = {
    data: { name: "points" },
    mark: {
      type: "point",
      color: "#1c2733",
      ...(!isMeasured && catalogue.charts.comparison.cross),
    },
    encoding: { x, y: y("value"), tooltip: tooltip("value", origin) },
  };
  const where = byAge ? `for the mix ${mix}` : age != null && `at ${figure(age)} days`;
  const subtitle = [
    isMeasured ? "Black points are measured." : "RECONSTRUCTED: the crosses are not measurements.",
    !byAge &&
      "A line joins a law's values at the tested mixes, which may differ in more than this.",
  ];
  const spec = {
    title: {
      text: present([`Laws against ${quantityName(against, false).toLowerCase()}`, where]).join(
        " ",
      ),
      subtitle: present(subtitle).join(" "),
    },
    config,
    height: 320,
    params: [...params, { name: "names", value: names }],
    layer: [...lines, points],
    usermeta: {
      columns: {
        law: "Law",
        specimen: "Specimen",
        mix_group: "Mix",
        [against]: quantityName(against),
        value: `${origin} ({unit})`,
        predicted: "Predicted ({unit})",
      },
    },
  };
  const values = { ...view, mix, age, tested_ages: tested.ages };
  return chart(
    "comparison",
    spec,
    data,
    values,
    `${view.objective} fits to ${view.basis} ${words}`,
  );
}

function unseenTable(rows, response, ids) {
  const { unit } = catalogue.responses[response];
  const ranking = matching(rows.ranking, { response });
  const own = ids.flatMap((model_id) => matching(ranking, { model_id }));
  const columns = [
    ["Law", (row) => lawLink(row.model_id)],
    ["Predicting", (row) => QUESTIONS[row.question], "whole"],
    ["Rank", (row) => row.rank],
    ["Mean error (%)", (row) => row.cv_error_pct],
    [`RMSE (${unit})`, (row) => row.cv_rmse],
    ["RMSE of the logarithm", (row) => row.cv_rmse_log],
    [
      "Note",
      (row) => inWords(row.reason) ?? (row.same_as && `The same fit as ${lawName(row.same_as)}`),
      "quiet",
    ],
  ];
  own.sort((a, b) => naturally(b.question, a.question));
  return table(own, columns, {
    title: "Errors on tests that the laws were not fitted to",
    stacked: true,
  });
}

function comparisonSection(rows, wholeView, asked) {
  const bases = matching(rows.fits, { response: wholeView.response, status: "ok" }).map(
    (fit) => fit.basis,
  );
  const basis = pick(distinct(bases).sort(), asked.basis);
  if (!basis) return null;
  const objective = pick(["log", "linear"], asked.objective);
  const view = { response: wholeView.response, basis, objective };
  const { offered, chosen, refused } = comparedLaws(rows, view, asked);
  const tested = programme(rows, view, {});
  const axis = comparisonAxis(tested, asked);
  const choose = (id) => (on) =>
    go({ compare: (on ? [...chosen, id] : chosen.filter((each) => each !== id)).join() || "none" });
  const boxes = offered.map((id) => tickBox(lawName(id), chosen.includes(id), choose(id)));
  for (const { firstChild: box } of boxes)
    box.disabled = !box.checked && chosen.length === MOST_COMPARED;
  const select = (title, name, options, value) =>
    options.length > 1 && chooser(title, options, value, (to) => go({ [name]: to }));
  const fits = chosen.flatMap((id) => fitsOf(rows, id, view));
  const legend = [
    `Laws to compare, up to ${MOST_COMPARED}.`,
    basis === "measured" && " The best ranked come first.",
  ];
  return section(
    "Compare laws",
    refused.length > 0 &&
      notice(`These laws in the address cannot be compared here: ${refused.join(", ")}.`),
    unmet(asked, { against: axis.against, at_age: axis.age, of_mix: axis.mix }),
    element(
      "div",
      { class: "beside" },
      element("fieldset", { class: "panel" }, element("legend", {}, legend), boxes),
      axis.against &&
        element(
          "div",
          {},
          controls(
            select(
              "Against",
              "against",
              axis.options.map((n) => [n, quantityName(n)]),
              axis.against,
            ),
            axis.byAge
              ? select(
                  "For the mix",
                  "of_mix",
                  tested.mixes.map((n) => [n, n]),
                  axis.mix,
                )
              : select(
                  "At the age",
                  "at_age",
                  tested.ages.map((n) => [n, `${figure(n)} d`]),
                  axis.age,
                ),
          ),
          comparisonChart(rows, view, tested, chosen, axis),
        ),
    ),
    basis === "measured" && unseenTable(rows, view.response, chosen),
    metricsTable(fits, [], view.response, {
      title: "Metrics of the compared fits",
      key: "compared",
      size: 15,
    }),
    fits.length > 0 && basis === "measured" && metricsKey(),
  );
}
