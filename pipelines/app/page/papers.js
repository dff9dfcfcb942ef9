// Papers: the tables of a paper, or the points of a digitised figure, checked beside their picture.

const AXES = [
  "curing_days",
  "binder_pct",
  "binder_kg_m3",
  "water_pct",
  "water_pct_dry_soil",
  "water_binder_ratio",
  "dry_density_g_cm3",
  "porosity_pct",
];
const RESULTS = ["qu_kpa", "qt_kpa"];

const pictures = (all, what) =>
  element(
    "div",
    { class: "evidence" },
    all.map((src) => element("img", { src, alt: what })),
  );

const takeOn = (paper, values) =>
  action(
    "Go on to check the columns",
    "Reading the data.",
    async () => void openTrials(await post(`papers/${paper}`, values())),
    { class: "primary" },
  );

function paperTables(found, asked) {
  const isChosen = (each) => (askedNow()[`take.${each.table}`] ?? String(+each.strengths)) === "1";
  const shown = (each) => {
    const columns = each.header.map((name, at) => [name || `Column ${at + 1}`, (row) => row[at]]);
    const where = each.pages && `, page ${each.pages}`;
    const fold = folded(
      `${each.caption || `Table ${each.table}`} (${counted(each.rows, "row")}${where})`,
      cautions(each.doubts),
      element(
        "div",
        { class: "panels" },
        element(
          "div",
          {},
          table(each.cells, columns, {
            title: `Table ${each.table} as it was extracted`,
            key: `t${each.table}`,
          }),
        ),
        pictures(each.pictures, "The table in the paper"),
      ),
      each.notes.map((note) => quiet(note)),
    );
    fold.open = isChosen(each);
    const choose = (ticked) => remember({ [`take.${each.table}`]: +ticked });
    const words = [`Use table ${each.table}`, each.strengths && ", which seems to hold strengths"];
    return element("section", {}, tickBox(present(words).join(""), isChosen(each), choose), fold);
  };
  const values = () => ({
    pages: asked.pages,
    ...Object.fromEntries(found.tables.filter(isChosen).map((each) => [`table.${each.table}`, 1])),
  });
  return [
    quiet("Compare each table with its picture. Then go on, to say what its columns mean."),
    cautions(found.warnings),
    found.tables.map(shown),
    takeOn(asked.paper, values),
  ];
}

function figureForm(found, { paper }) {
  const options = (names) => [["", "Choose"], ...names.map((name) => [name, quantityName(name)])];
  const panels = distinct(found.series.map((each) => each.panel)).filter(Boolean);
  const fields = [
    fieldGroup(
      "What the figure shows",
      choiceOf("x", "Across", options(AXES)),
      textOf("x_unit", "Its unit, if another", null, { class: "short" }),
      choiceOf("y", "Up", options(RESULTS)),
      textOf("y_unit", "Its unit, if another", "Such as MPa.", { class: "short" }),
      choiceOf("series", "The names of the series give", options([...AXES, "mix", "binder_type"])),
      textOf("x_values", "The values tested, across", "Such as 3,7,28."),
      panels.length > 1 &&
        choiceOf("panel", "Panel", [["", "All"], ...panels.map((name) => [name, name])]),
    ),
    folded(
      "The same for every point",
      controls(AXES.map((name) => numberOf(`set.${name}`, quantityName(name)))),
    ),
    folded(
      "Fill in a known dataset",
      textOf("overlay", "Its id", "Such as soltani2020/S4, or soltani2020 for all its panels."),
    ),
  ];
  async function points(values) {
    const read = await get(`papers/${paper}`, values);
    if (!read.points) throw new Error("Say what both axes show.");
    const verdicts = { true: "yes", false: "no", null: "not judged" };
    return [
      cautions(read.warnings),
      read.notes.map((note) => quiet(forPeople(note))),
      pictures(read.pictures, "The figure"),
      answerTable(read.points, "The points", { key: "points", stacked: false }),
      answerTable(
        read.comparisons.map((row) => ({ ...row, agrees: verdicts[row.agrees] })),
        "The refit beside the paper",
      ),
      takeOn(paper, () => values),
    ];
  }
  const isReady = (values) => (values.x && values.y) || values.overlay;
  return [
    liveForm(fields, points, {
      submit: "Show the points",
      isReady,
      hint: "Say what the axes show, and the points appear here.",
    }),
    answerTable(found.series, "The series in the file", { key: "series" }),
  ];
}

async function papersPage(asked) {
  const take = ({ id }) => (location.hash = address({ page: "papers", paper: id }));
  const start = (error) => [
    heading(
      "Papers",
      quiet("Take strengths out of a paper’s tables, or out of a figure that you have digitised."),
    ),
    error && notice(forPeople(error)),
    error &&
      asked.paper &&
      field(
        "Read only these pages",
        { value: asked.pages, onchange: (event) => go({ pages: event.target.value }) },
        "Such as 11-13.",
      ),
    dropZone(
      "Drop a file here, or choose one",
      "A PDF, a Word file, a saved web page, or a file from WebPlotDigitizer or Engauge.",
      take,
    ),
  ];
  if (!asked.paper) return start();
  const path = `papers/${encodeURIComponent(asked.paper)}`;
  const found = await get(path, { pages: asked.pages }).catch((error) => ({ error }));
  if (found.error) return start(found.error.message);
  return [
    heading(found.title ?? found.name, quiet(link({ page: "papers" }, "Give another file"))),
    found.tables ? paperTables(found, asked) : figureForm(found, asked),
  ];
}

addPage("papers", { label: "Papers", order: 30, render: papersPage });
