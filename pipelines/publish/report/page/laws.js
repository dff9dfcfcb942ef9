// The list of laws, and the page of one law.

const SCOPES = {
  dataset: "One fit covers a whole dataset.",
  age: "It is fitted to each age separately.",
  mix: "It is fitted to each mix separately.",
};

const NAMES_OF_REFERENCES = {
  reference_kpa: "Strength of a reference mix",
  reference_water_binder_ratio: "Its water/binder ratio",
};

// MathML that strengthdb wrote from a law's tree, in which all text is escaped.
function mathOf(mathml) {
  const math = new DOMParser().parseFromString(mathml, "application/xml").documentElement;
  math.setAttribute("displaystyle", "true");
  return document.importNode(math, true);
}

// MathML has no line breaks, so a long equation gets smaller letters on a narrow screen.
function equationOf(law) {
  const math = mathOf(law.mathml);
  const node = element("div", { class: "equation" }, math);
  new ResizeObserver(() =>
    requestAnimationFrame(() => {
      math.style.fontSize = "";
      const share = node.clientWidth / node.scrollWidth;
      if (share < 1) math.style.fontSize = `${Math.max(45, 97 * share)}%`;
    }),
  ).observe(node);
  return node;
}

function symbolsTable(law) {
  const signs = { 1: ", which is positive", "-1": ", which is negative" };
  const meaning = ({ name, meaning }) => {
    const words = law.inputs.includes(name) && catalogue.quantities[name]?.words;
    if (words && !meaning.startsWith(words)) return `${words}: ${lowered(meaning)}`;
    return meaning + (signs[matching(law.parameters, { name })[0]?.sign] ?? "");
  };
  const columns = [
    ["Symbol", (symbol) => symbol.name, (_, symbol) => mathOf(symbol.mathml)],
    ["Meaning", meaning],
    ["Unit", (symbol) => symbol.unit, "whole"],
  ];
  return table(law.symbols, columns, { title: "Symbols" });
}

// The rows of the map on which a law has a fit to measurements, each with that law's cell.
function fittedRows(model_id, response) {
  return matching(overview.map, { response }).flatMap((row) => {
    const cells = cellsOf(row);
    const cell = cells.get(model_id);
    const rivals = (question) => [...cells.values()].filter((each) => each[question] != null);
    return cell?.status === "ok" ? [{ ...cell, dataset_id: row.dataset_id, rivals }] : [];
  });
}

function lawsPage() {
  const fitted = matching(overview.map, { response: "qu" }).flatMap((row) =>
    [...cellsOf(row)].filter(([, cell]) => cell.status === "ok").map(([id]) => id),
  );
  const matchesOf = ({ model_id }) => matching(overview.matches, { model_id });
  const needs = (law) =>
    distinct(law.inputs.map((name) => inputName(name).toLowerCase())).join(", ");
  const columns = [
    [
      "Law",
      (law) => law.name,
      (_, law) => [lawLink(law.model_id), law.is_own && [" ", badge("your own")]],
    ],
    ["Equation", (law) => law.equation, (_, law) => equationOf(law)],
    ["It reads", (law) => capital(needs(law)), "quiet"],
    ["Matches won", (law) => matchesOf(law).filter(wins).length],
    ["Matches lost", (law) => matchesOf(law).filter(loses).length],
    ["Datasets fitted", (law) => fitted.filter((id) => id === law.model_id).length],
  ];
  return [
    heading(
      "Laws",
      quiet(
        "Each law is fitted to every dataset that has its inputs. The ",
        link({ page: "overview" }, "overview"),
        " says which predicts best.",
      ),
    ),
    notYetMatched(),
    table([...laws.values()], columns, {
      title: "Strength laws",
      key: "laws",
      size: 100,
      stacked: true,
    }),
  ];
}

const inputName = (name) =>
  Object.hasOwn(catalogue.quantities, name) ? quantityName(name, false) : NAMES_OF_REFERENCES[name];

function worstToBest(law, asked) {
  const responses = Object.keys(catalogue.responses).filter(
    (response) => fittedRows(law.model_id, response).length > 0,
  );
  const response = pick(responses, asked.response);
  if (!response)
    return section("Its datasets", quiet("No dataset has a fit of this law to measurements."));
  const rows = fittedRows(law.model_id, response);
  const questions = Object.keys(QUESTIONS).filter((name) => rows.some((row) => row[name] != null));
  const question = pick(questions, asked.question);
  const rank = question === "new_mix" ? "rank_mix" : "rank_age";
  const inSample = (row) => row.log ?? row.linear;
  rows.sort((a, b) => (b[question] ?? -1) - (a[question] ?? -1) || inSample(b) - inSample(a));
  const view = { law: law.model_id, response: response === "qu" ? null : response };
  const isRanked = (row) => row[question] != null;
  const columns = [
    ["Dataset", (row) => datasetLink(row.dataset_id, view)],
    ["Measured specimens", (row) => datasets.get(row.dataset_id).n_measured],
    [`Mean error for ${QUESTIONS[question]} (%)`, (row) => row[question]],
    [
      "Least error of any law (%)",
      (row) => isRanked(row) && Math.min(...row.rivals(question).map((each) => each[question])),
    ],
    ["Rank", (row) => isRanked(row) && row[rank]],
    ["Laws ranked", (row) => isRanked(row) && row.rivals(question).length],
    ["NRMSE of the fit (%)", inSample],
  ];
  const select = (title, name, options, value, text) =>
    options.length > 1 &&
    chooser(
      title,
      options.map((each) => [each, capital(text(each))]),
      value,
      (to) => go({ [name]: to, datasets_page: null, datasets_sort: null }),
    );
  const { words } = catalogue.responses[response];
  return section(
    "Its datasets, from worst to best",
    quiet(
      "The mean error is for tests that the law was not fitted to, and the rank is by their RMSE. ",
      "Datasets on which the law could not be tested in this way come last.",
    ),
    unmet(asked, { response, question }),
    controls(
      select("Predicting", "question", questions, question, (each) => QUESTIONS[each]),
      select("Result", "response", responses, response, (each) => catalogue.responses[each].words),
    ),
    table(rows, columns, {
      title: `Errors in ${words} by dataset`,
      key: "datasets",
      size: 15,
      stacked: true,
    }),
  );
}

function lawPage(asked) {
  const law = laws.get(asked.law);
  if (!law) return notFound(`law "${asked.law}"`, link({ page: "laws" }, "See the list of laws."));
  return [
    heading(law.name, quiet(law.citation)),
    element(
      "div",
      { class: "panel" },
      equationOf(law),
      facts([
        ["Fits", SCOPES[law.scope]],
        ["Validated for", capital(inWords(law.validated.join("; ")))],
        ["Note", inWords(law.note)],
        ["Id in commands and tables", element("code", {}, law.model_id)],
      ]),
    ),
    symbolsTable(law),
    matchesSection(law),
    worstToBest(law, asked),
  ];
}

addPage("laws", { label: "Laws", order: 60, render: lawsPage });
addPage("law", { under: "laws", render: lawPage });
