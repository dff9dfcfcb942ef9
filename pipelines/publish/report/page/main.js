// Shows the page that the address names, so that links, bookmarks and the Back button work.

const main = document.querySelector("main");
let shownDataset;

async function show() {
  const hash = location.hash;
  const asked = Object.fromEntries(new URLSearchParams(hash.slice(1)));
  const dataset = datasets.get(asked.dataset);
  main.setAttribute("aria-busy", "true");
  const rows = dataset && (await rowsOf(dataset));
  if (hash !== location.hash) return;

  const unknown =
    asked.dataset != null && !dataset && notice(`This report has no dataset ${asked.dataset}.`);
  const focused = document.activeElement.getAttribute("aria-label");
  // Holding the height keeps the reader's place while the charts are drawn.
  main.style.minHeight = `${main.offsetHeight}px`;
  main.replaceChildren(
    ...present([unknown, dataset ? datasetPage(dataset, rows, asked) : overviewPage()]),
  );
  document.title = dataset ? `${dataset.dataset_id} · strengthdb` : "strengthdb";
  if (dataset !== shownDataset) scrollTo(0, 0);
  shownDataset = dataset;
  [...main.querySelectorAll("select")]
    .find((each) => each.getAttribute("aria-label") === focused)
    ?.focus();

  await settleCharts();
  main.style.minHeight = "";
  if (hash === location.hash) main.setAttribute("aria-busy", "false");
}

document
  .getElementById("dataset-ids")
  .append(
    ...[...datasets.keys()]
      .sort(naturally)
      .map((value) => element("option", { value }, datasets.get(value).soil)),
  );
document.getElementById("find").onchange = ({ target }) => {
  const typed = target.value.trim().toLowerCase();
  const id = datasets.has(target.value)
    ? target.value
    : [...datasets.keys()].find((each) => each.toLowerCase().includes(typed));
  if (!typed) return;
  location.hash = address({ dataset: id ?? target.value });
  target.value = "";
};
addEventListener("hashchange", show);
await show();
