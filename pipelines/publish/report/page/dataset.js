// The page of one dataset. `asked` holds the choices in its address.

const MIXES_IN_DESIGN = 7;

// The first of the `preferred` values that is available, or else the first available value.
const pick = (options, ...preferred) => preferred.find((it) => options.includes(it)) ?? options[0];

// Selects among the dataset's fits, one choice at a time. Returns the choices and their options.
function resolve(rows, asked) {
  const view = {};
  const options = {};
  const valuesOf = (fits, name) => distinct(matching(fits, view).map((fit) => fit[name]));
  const fitted = matching(rows.fits, { status: "ok" });
  const hasAny = (response) =>
    rows.specimens.some(
      (each) => (each[`measured_${response}`] ?? each[`reconstructed_${response}`]) != null,
    ) || matching(rows.published, { response }).length > 0;

  options.response = Object.keys(catalogue.responses).filter(hasAny);
  view.response = pick(options.response, asked.response, rows.preferred[0]?.response) ?? "qu";
  const [preferred] = matching(rows.preferred, view);
  const printed = matching(rows.published, view).map((row) => row.model_id);
  const refitted = printed.find((id) => valuesOf(fitted, "model_id").includes(id));
  options.model_id = [...laws.keys()].filter((id) => valuesOf(rows.fits, "model_id").includes(id));
  view.model_id = pick(options.model_id, asked.law, refitted, preferred?.model_id, ...printed);
  options.basis = valuesOf(rows.fits, "basis").sort();
  view.basis = pick(options.basis, asked.basis, ...valuesOf(fitted, "basis").sort());
  const isFitted = matching(fitted, view).length > 0;
  options.objective = isFitted ? valuesOf(rows.fits, "objective").sort().reverse() : ["log"];
  view.objective = pick(
    options.objective,
    asked.objective,
    ...valuesOf(fitted, "objective").sort().reverse(),
  );
  return { view, options };
}

function lawLabel(rows, model_id, response) {
  const fits = matching(rows.fits, { model_id, response });
  const bases = matching(fits, { status: "ok" }).map((fit) => fit.basis);
  const isPrinted = matching(rows.published, { model_id, response }).length > 0;
  const name = lawName(model_id);
  if (bases.includes("measured")) return isPrinted ? `${name}: also published` : name;
  if (bases.length > 0) return `${name}: reconstructed`;
  if (isPrinted) return `${name}: published constants`;
  return `${name}: ${STATUSES[fits[0].status][0]}`;
}

// The choices that hold for the whole page.
function viewControls(view, options) {
  const { unit } = catalogue.responses[view.response];
  const ifSeveral = (title, name, text) => {
    const labelled = options[name].map((each) => [each, text(each)]);
    return labelled.length > 1 && chooser(title, labelled, view[name], (to) => go({ [name]: to }));
  };
  return controls(
    ifSeveral("Result", "response", (response) => capital(catalogue.responses[response].words)),
    ifSeveral("Basis", "basis", capital),
    ifSeveral("Least squares on", "objective", (objective) =>
      objective === "log" ? `ln ${unit} (log fit)` : `${unit} (linear fit)`,
    ),
  );
}

function lawControls(rows, view, options, { mixes, ages, mix, age }) {
  const lawOptions = options.model_id.map((id) => [id, lawLabel(rows, id, view.response)]);
  const mixOptions = [[undefined, "All"], ...mixes.map((each) => [each, each])];
  const ageOptions = [[undefined, "All"], ...ages.map((each) => [each, `${figure(each)} d`])];
  return controls(
    chooser("Law", lawOptions, view.model_id, (law) => go({ law })),
    ages.length > 1 &&
      mixes.length > 1 && [
        chooser("Mix", mixOptions, mix, (to) => go({ mix: to })),
        chooser("Age", ageOptions, age, (to) => go({ age: to })),
      ],
  );
}

function bestLaws(dataset_id, response) {
  const sentence = ({ question, model_id, grade, grade_reason }) => [
    `For ${QUESTIONS[question]}, the best law is `,
    lawLink(model_id),
    ". Grade: ",
    badge(grade, grade),
    grade_reason && ` ${grade_reason}`,
  ];
  return bullets(matching(overview.grades, { dataset_id, response }).map(sentence));
}

function rankingSection({ dataset_id }, rows, response) {
  const ranking = matching(rows.ranking, { response }).map((row) => ({
    ...row,
    name: lawName(row.model_id),
  }));
  const questions = distinct(ranking.map((row) => row.question))
    .map((question) => matching(ranking, { question }).filter((row) => row.rank != null))
    .filter((ranked) => ranked.length > 0);
  const unranked = ranking.filter((row) => row.rank == null);
  const columns = [
    ["Predicting", (row) => QUESTIONS[row.question], "whole"],
    ["Law", (row) => lawLink(row.model_id)],
    ["Why", (row) => inWords(row.reason)],
  ];
  const { words } = catalogue.responses[response];
  const title = "Laws that could not be ranked";
  const draw = (ranked) =>
    chart(
      "ranking",
      catalogue.charts.ranking,
      { rows: ranked },
      { response },
      `ranking for ${words}`,
    );
  return (
    questions.length > 0 &&
    section(
      "Which law predicts best",
      quiet("Each mix, or each age, is left out in turn and predicted by a log fit to the rest."),
      bestLaws(dataset_id, response),
      grid(questions.map(draw)),
      unranked.length > 0 && folded(title, table(unranked, columns, { title, stacked: true })),
    )
  );
}

// The chosen mix, or an even spread of them.
function someMixes(rows, mix) {
  const mixes = distinct(rows.map((row) => row.mix_group));
  const stride = Math.ceil(mixes.length / MIXES_IN_DESIGN);
  const kept = mixes.includes(mix) ? [mix] : mixes.filter((_, at) => at % stride === 0);
  return rows.filter((row) => kept.includes(row.mix_group));
}

const withLaw = (row) => ({
  ...row,
  law: row.basis === "measured" ? "The informed estimate" : lawName(row.model_id),
});

function designSection(rows, response, { mix, age }) {
  const charts = ["measured", "published"].flatMap((basis) => {
    const densities = matching(rows.densities.map(withLaw), {
      response,
      basis,
      ...(age && { curing_days: age }),
    });
    const ages = matching(rows.ages.map(withLaw), { response, basis }).filter(
      (row) => row.curing_days > 0,
    );
    const about = `${catalogue.responses[response].words}, from ${basis === "measured" ? "the tests" : "the paper"}`;
    const draw = (name, some) => chart(name, catalogue.charts[name], { rows: some }, {}, about);
    return present([
      distinct(densities.map((row) => row.curing_days)).map((curing_days) =>
        draw("densities", matching(densities, { curing_days })),
      ),
      ages.length > 0 && draw("ages", someMixes(ages, mix)),
    ]);
  });
  const key =
    "On a solid line, the mean strength is the target. On a dashed line, the lower end of the 95 % " +
    "prediction interval is the target. Ticks mark the answers that are within the tested range.";
  const cut = Math.max(rows.densities.length, rows.ages.length) >= catalogue.limits.design;
  return (
    charts.length > 0 &&
    section(
      "Design curves",
      quiet(key),
      grid(charts),
      cut && quiet("The exported tables hold more curves."),
    )
  );
}

function gapsSection(rows, response) {
  const attempts = matching(rows.fits, { response, basis: "measured" });
  const fitted = new Set(matching(attempts, { status: "ok" }).map((fit) => fit.model_id));
  const unfitted = attempts.filter((fit) => !fitted.has(fit.model_id));
  const lawsFor = (reason) => distinct(matching(unfitted, { reason }).map((fit) => fit.model_id));
  const reasons = distinct(unfitted.map((fit) => fit.reason));
  const columns = [
    ["What is missing", inWords],
    ["Laws", (reason) => lawsFor(reason).map(lawName).join("; ")],
  ];
  const gaps = table(reasons, columns, { stacked: true });
  return (
    reasons.length > 0 &&
    section(
      "Laws with no fit to measurements",
      fitted.size > 0 ? folded("What they need", gaps) : gaps,
    )
  );
}

function errataSection(errata) {
  const correction = (row) =>
    row.correction &&
    `${row.printed ?? ""} → ${row.correction}${row.inferred ? " (inferred)" : ""}`;
  const columns = [
    ["Item", (row) => row.item],
    ["Problem", (row) => row.issue],
    ["Affects", (row) => row.touches + (row.models ? ` of ${inWords(row.models)}` : "")],
    ["Correction", correction],
  ];
  return errata.length > 0 && section("Errata", table(errata, columns, { stacked: true }));
}

function soilAndTests(dataset) {
  const fact = (name, text = figure(dataset[name])) => {
    const { unit, basis } = catalogue.quantities[name];
    const measure = unit === "-" ? "" : basis ? ` % of ${basis}` : ` ${unit}`;
    return [quantityName(name, false), text && text + measure];
  };
  const soil = facts([
    ["Name", dataset.soil ?? "Not stated"],
    ["USCS class", dataset.uscs],
    ...["liquid_limit_pct", "plasticity_index_pct", "fines_pct"].map((name) => fact(name)),
    ...["soil_water_pct", "soil_gs", "soil_ssa_m2_g"].map((name) => fact(name)),
    ["Family", FAMILIES[dataset.soil_family]],
  ]);
  const programme = [
    `${whole(dataset.n_measured)} of ${whole(dataset.n_specimens)} measured`,
    counted(dataset.n_mixes, "mix", "mixes"),
    counted(dataset.n_ages, "age"),
  ];
  const tests = facts([
    ["Binder", dataset.binder && capital(dataset.binder)],
    ["Condition", dataset.condition],
    ["Specimens", dataset.n_specimens > 0 ? programme.join(", ") : "None"],
    ...["binder_kg_m3", "binder_pct", "water_pct_dry_soil", "curing_days", "qu_kpa"].map((name) =>
      fact(name, testedRange(dataset, name) && span(dataset[name])),
    ),
  ]);
  const panel = (title, body) => element("div", { class: "panel" }, element("h3", {}, title), body);
  return element("div", { class: "panels" }, panel("Soil", soil), panel("Tests", tests));
}

function specimensSection({ specimens }) {
  const isDerived = (row, name) => row.derived?.split(", ").includes(name);
  const quantity = (name) => [
    quantityName(name),
    (row) => row[name],
    (value, row) => (isDerived(row, name) ? element("i", {}, figure(value)) : figure(value, 5)),
  ];
  const results = Object.entries(catalogue.responses).flatMap(([name, { words, unit }]) => [
    [`${capital(words)} (${unit})`, (row) => row[`measured_${name}`], digits(5)],
    [`Reconstructed ${words}, not measured (${unit})`, (row) => row[`reconstructed_${name}`]],
  ]);
  const isUsed = (name) => specimens.some((row) => row[name]);
  const columns = [
    ["No.", (row) => row.specimen_no],
    ["Specimen", (row) => row.specimen, "whole"],
    ...results,
    ...catalogue.listed.filter(isUsed).map(quantity),
    ["Read from", (row) => row.read_from, "whole"],
  ];
  const assumed = distinct(specimens.flatMap((row) => row.assumed?.split(", ") ?? []));
  return (
    specimens.length > 0 &&
    section(
      "Specimens",
      table(specimens, columns, { key: "specimens", size: 15 }),
      quiet(
        "A value in italics was worked out from the others. ",
        assumed.length > 0 && `These values were assumed: ${inWords(assumed.join(", "))}.`,
      ),
    )
  );
}

function sourceSection(dataset) {
  const { name, title, citation, doi, obtained, licence } = sources.get(dataset.source_id);
  const others = matching([...datasets.values()], { source_id: dataset.source_id }).filter(
    (each) => each !== dataset,
  );
  const options = { title: `Other datasets of ${name}`, key: "others", size: 10 };
  return section(
    "Source",
    facts([
      ["Citation", citation],
      ["DOI", doi],
      ["The whole source holds", title],
      ["How it was obtained", obtained],
      ["Terms of use", licence],
      ["This dataset's id", element("code", {}, dataset.dataset_id)],
    ]),
    datasetsTable(others, options, false) ?? quiet("This source has no other dataset."),
  );
}

// Buttons that lead to the sections of a long page.
function contents(sections) {
  const jump = (title) =>
    button(title.textContent, () => {
      title.tabIndex = -1;
      title.focus({ preventScroll: true });
      title.scrollIntoView();
    });
  const titles = sections.map((each) => each.querySelector("h2"));
  return element(
    "div",
    { class: "contents", role: "group", "aria-label": "On this page" },
    titles.map(jump),
  );
}

function lawSection(rows, asked, view, options, tested) {
  const shown = { law: view.model_id, mix: tested.mix, age: tested.age };
  const node = section(
    "One law in detail",
    unmet(asked, shown, (name, value) => (name === "law" ? lawName(value) : value)),
    lawControls(rows, view, options, tested),
    lawView(rows, view, tested),
  );
  node.toggleAttribute("data-arrive", "law" in asked);
  return node;
}

async function datasetPage(asked) {
  const dataset = datasets.get(asked.dataset);
  if (!dataset) {
    const search = link({ page: "literature", words: asked.dataset }, "Search the literature.");
    return notFound(`dataset "${asked.dataset}"`, search);
  }
  const rows = await rowsOf(dataset);
  const { view, options } = resolve(rows, asked);
  const tested = programme(rows, view, asked);
  const sampled = rows.specimens.length === catalogue.limits.specimens;
  const gains = rows.specimens.length === 0 && rows.gains.map(withLaw);
  const sections = present([
    comparisonSection(rows, view, asked),
    rankingSection(dataset, rows, view.response),
    view.model_id && lawSection(rows, asked, view, options, tested),
    gains.length > 0 &&
      section("Gain with age", grid(chart("gains", catalogue.charts.gains, { rows: gains }))),
    designSection(rows, view.response, tested),
    specimensSection(rows),
    dataset.n_measured > 0 && gapsSection(rows, view.response),
    errataSection(rows.errata),
    sourceSection(dataset),
  ]);
  const { response, basis, objective } = view;
  const isFitted = matching(rows.fits, { ...view, status: "ok" }).length > 0;
  return [
    heading(dataset.name, contents(sections)),
    sampled &&
      notice(
        `This page shows a sample of ${whole(rows.specimens.length)} specimens. The fits use them all.`,
      ),
    soilAndTests(dataset),
    unmet(asked, { response, basis, ...(isFitted && { objective }) }),
    viewControls(view, options),
    sections,
  ];
}

addPage("dataset", { under: "literature", render: datasetPage });
