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
  if (bases.includes("measured")) return isPrinted ? `${model_id} (also published)` : model_id;
  if (bases.length > 0) return `${model_id} (reconstructed)`;
  if (isPrinted) return `${model_id} (published constants)`;
  return `${model_id} (${STATUSES[fits[0].status][0]})`;
}

function controls(rows, asked, view, options, { mixes, ages, mix, age }) {
  const { unit } = catalogue.responses[view.response];
  const go = (name) => (value) => (location.hash = address({ ...asked, [name]: value }));
  const ifSeveral = (title, name, text) => {
    const labelled = options[name].map((each) => [each, text(each)]);
    return labelled.length > 1 && chooser(title, labelled, view[name], go(name));
  };
  const lawOptions = options.model_id.map((id) => [id, lawLabel(rows, id, view.response)]);
  const mixOptions = [[undefined, "all"], ...mixes.map((each) => [each, each])];
  const ageOptions = [[undefined, "all"], ...ages.map((each) => [each, `${figure(each)} d`])];
  return element(
    "div",
    { class: "controls" },
    chooser("Law", lawOptions, view.model_id, go("law")),
    ifSeveral("Result", "response", (response) => catalogue.responses[response].words),
    ifSeveral("Basis", "basis", (basis) => basis),
    ifSeveral("Least squares on", "objective", (objective) =>
      objective === "log" ? `ln ${unit} (log)` : `${unit} (linear)`,
    ),
    ages.length > 1 &&
      mixes.length > 1 && [
        chooser("Mix", mixOptions, mix, go("mix")),
        chooser("Age", ageOptions, age, go("age")),
      ],
  );
}

function rankingSection(rows, response) {
  const ranking = matching(rows.ranking, { response });
  const questions = distinct(ranking.map((row) => row.question))
    .map((question) => matching(ranking, { question }).filter((row) => row.rank != null))
    .filter((ranked) => ranked.length > 0);
  const unranked = ranking.filter((row) => row.rank == null);
  const columns = [
    ["Question", (row) => row.question],
    ["Law", (row) => row.model_id],
    ["Why", (row) => row.reason],
  ];
  return (
    questions.length > 0 &&
    section(
      "Which law predicts best",
      quiet("Each mix, or each age, is left out in turn and predicted by a log fit to the rest."),
      grid(questions.map((ranked) => chart("ranking", catalogue.charts.ranking, { rows: ranked }))),
      unranked.length > 0 && folded("Laws that could not be ranked", table(unranked, columns)),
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

function designSection(rows, response, { mix, age }) {
  const charts = ["measured", "published"].flatMap((basis) => {
    const densities = matching(rows.densities, {
      response,
      basis,
      ...(age && { curing_days: age }),
    });
    const ages = matching(rows.ages, { response, basis }).filter((row) => row.curing_days > 0);
    return present([
      distinct(densities.map((row) => row.curing_days)).map((curing_days) =>
        chart("densities", catalogue.charts.densities, {
          rows: matching(densities, { curing_days }),
        }),
      ),
      ages.length > 0 && chart("ages", catalogue.charts.ages, { rows: someMixes(ages, mix) }),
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
  const gaps = table(reasons, [
    ["What is missing", (reason) => reason],
    ["Laws", (reason) => lawsFor(reason).join(", ")],
  ]);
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
    ["Affects", (row) => row.touches + (row.models ? ` of ${row.models}` : "")],
    ["Correction", correction],
  ];
  return errata.length > 0 && section("Errata", table(errata, columns));
}

function heading(dataset) {
  const tests = [
    `${whole(dataset.n_measured)} of ${counted(dataset.n_specimens, "specimen")} measured`,
    counted(dataset.n_mixes, "mix", "mixes"),
    counted(dataset.n_ages, "age"),
  ];
  const facts = [
    dataset.soil,
    dataset.binder_type,
    dataset.condition,
    dataset.n_specimens > 0 ? tests : "no specimens",
  ];
  return [element("h1", {}, dataset.dataset_id), quiet(present(facts).join(" · "))];
}

function sourceSection({ title, citation, doi, obtained, licence }) {
  const lines = present([title, citation, doi && `DOI: ${doi}`, obtained, licence]);
  return lines.length > 0 && section("Source", ...lines.map((line) => quiet(line)));
}

function datasetPage(dataset, rows, asked) {
  const { view, options } = resolve(rows, asked);
  const tested = programme(rows, view, asked);
  const sampled = rows.specimens.length === catalogue.limits.specimens;
  return [
    heading(dataset),
    sampled &&
      notice(
        `The charts show a sample of ${whole(rows.specimens.length)} specimens. The fits use them all.`,
      ),
    view.model_id && [controls(rows, asked, view, options, tested), lawView(rows, view, tested)],
    rows.specimens.length === 0 &&
      rows.gains.length > 0 &&
      chart("gains", catalogue.charts.gains, { rows: rows.gains }),
    rankingSection(rows, view.response),
    designSection(rows, view.response, tested),
    dataset.n_measured > 0 && gapsSection(rows, view.response),
    errataSection(rows.errata),
    sourceSection(sources.get(dataset.source_id)),
  ];
}
