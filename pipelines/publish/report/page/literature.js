// The list of datasets, with its search and filters.

// Each has the name of its two choices in the address, its label, and the range of a dataset.
const RANGE_FILTERS = [
  ["liquid_limit", "Liquid limit", "%", (each) => [each.liquid_limit_pct, each.liquid_limit_pct]],
  ["water", "Water content", "% of dry soil", (each) => each.water_pct_dry_soil ?? []],
];

// A source's title is searched only if the soil has no name, since it may name other soils.
function isAbout(dataset, words) {
  const { title, citation } = sources.get(dataset.source_id);
  const { name, dataset_id, soil, uscs, binder_type, soil_family } = dataset;
  const authors = citation?.split(", as compiled by")[0];
  const texts = [
    name,
    dataset_id,
    uscs,
    binder_type,
    FAMILIES[soil_family],
    authors,
    !soil && title,
  ];
  return holdsWords(present(texts).join(" "), words);
}

function isWanted(dataset, asked) {
  const inRange = ([name, , , rangeOf]) => {
    const [from, to] = ["from", "to"].map((end) => numberIn(asked[`${name}_${end}`]));
    const [low, high] = rangeOf(dataset);
    if (![from, to].some(Number.isFinite)) return true;
    return low != null && !(high < from) && !(low > to);
  };
  return (
    RANGE_FILTERS.every(inRange) &&
    (!asked.binder || dataset.materials.includes(asked.binder)) &&
    (!asked.family || dataset.soil_family === asked.family) &&
    (!asked.source || dataset.source_id === asked.source) &&
    (!asked.measured || dataset.n_measured > 0) &&
    isAbout(dataset, asked.words)
  );
}

// The lowest and the highest value that was tested, if any is stated.
const testedRange = (dataset, name) => (dataset[name]?.[0] == null ? null : dataset[name]);
const rangeColumn = (name) => [quantityName(name), (dataset) => testedRange(dataset, name), span];

function datasetsTable(rows, options, withSource = true) {
  const columns = [
    ["Soil and binder", (row) => row.title, (text, row) => link({ dataset: row.dataset_id }, text)],
    ["Source", (row) => withSource && sources.get(row.source_id).name],
    ["Family", (row) => FAMILIES[row.soil_family], "whole"],
    [quantityName("liquid_limit_pct"), (row) => row.liquid_limit_pct],
    ...["binder_pct", "water_pct_dry_soil", "curing_days", "qu_kpa"].map(rangeColumn),
    ["Measured specimens", (row) => row.n_measured],
  ];
  return table(rows, columns, { stacked: true, ...options });
}

function sourcesTable(found) {
  const bySource = new Map();
  for (const each of found) bySource.set(each.source_id, (bySource.get(each.source_id) ?? 0) + 1);
  const open = (name, { source_id }) => link({ page: "literature", source: source_id }, name);
  const columns = [
    ["Source", (row) => row.name, open],
    ["Datasets found", (row) => bySource.get(row.source_id)],
    ["Contents", (row) => row.title],
    ["Citation", (row) => row.citation, "quiet"],
    ["Terms of use", (row) => row.licence, "quiet"],
  ];
  const rows = overview.sources.filter((source) => bySource.has(source.source_id));
  return table(rows, columns, { title: "Their sources", key: "sources", size: 5, stacked: true });
}

function rangeFields([name, words, unit], asked, change) {
  const [from, to] = ["from", "to"].map((end) =>
    numberField(`${words} ${end}`, { value: asked[`${name}_${end}`], oninput: changed }, unit),
  );
  function check() {
    if (from.read() > to.read()) to.complain("This is less than the lower end.");
  }
  function changed() {
    check();
    change({ [`${name}_from`]: from.control.value, [`${name}_to`]: to.control.value });
  }
  check();
  return element("div", { class: "pair" }, from, to);
}

function literaturePage(asked) {
  const results = element("div");
  const count = element("p", { role: "status" });
  const all = [...datasets.values()].sort(
    (a, b) => b.n_measured - a.n_measured || naturally(a.dataset_id, b.dataset_id),
  );

  function show() {
    const now = askedNow();
    const found = all.filter((dataset) => isWanted(dataset, now));
    const measured = found.reduce((sum, dataset) => sum + dataset.n_measured, 0);
    fill(
      count,
      bold(`${whole(found.length)} of ${counted(all.length, "dataset")}`),
      `, with ${counted(measured, "measured specimen")}. `,
      found.length < all.length && link({ page: "literature" }, "Show all"),
    );
    const list = datasetsTable(found, { title: "Datasets found", key: "datasets" });
    const advice = notice("No dataset fits. Try fewer words or wider ranges.");
    fill(results, list ?? advice, sourcesTable(found));
  }

  function change(changes) {
    remember({ ...changes, datasets_page: null, sources_page: null });
    show();
  }

  // A choice in the address that is not among the options stays visible, and finds nothing.
  function filter(title, name, options) {
    const isOther = asked[name] && !options.some(([value]) => value === asked[name]);
    const other = isOther ? [[asked[name], `${asked[name]} (unknown)`]] : [];
    const choose = (value) => go({ [name]: value, datasets_page: null, sources_page: null });
    return chooser(title, [[undefined, "Any"], ...options, ...other], asked[name], choose);
  }

  show();
  const materials = distinct(all.flatMap((dataset) => dataset.materials)).sort();
  const oninput = ({ target }) => change({ words: target.value });
  const search = { type: "search", value: asked.words, oninput, class: "wide" };
  return [
    heading(
      "Literature",
      quiet("A dataset holds the tests of one soil with one binder. Your own files are here too."),
    ),
    element(
      "div",
      { class: "panel" },
      controls(
        field("Soil, author or other words", search),
        filter("Family", "family", Object.entries(FAMILIES)),
        filter(
          "Binder contains",
          "binder",
          materials.map((n) => [n, quantityName(`${n}_pct`, false)]),
        ),
        filter(
          "Source",
          "source",
          overview.sources.map((each) => [each.source_id, each.name]),
        ),
      ),
      controls(
        RANGE_FILTERS.map((each) => rangeFields(each, asked, change)),
        tickBox("Only with measurements", !!asked.measured, (on) =>
          go({ measured: on ? 1 : null }),
        ),
      ),
      quiet(
        "A range leaves out datasets that do not state the quantity. One mix inside it is enough.",
      ),
    ),
    count,
    results,
  ];
}

addPage("literature", { label: "Literature", order: 50, render: literaturePage });
