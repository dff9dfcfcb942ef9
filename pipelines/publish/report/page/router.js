// Shows the page that the address names, so that links, bookmarks and the Back button all work.
// An address is a list of choices after the #, such as #page=literature&words=clay.

const main = document.querySelector("main");
const pages = new Map();
let shownPlace;
let turns = 0;

// `render(asked)` gets the choices in the address, and gives the page's nodes or a promise of them.
// A page with a `label` is in the navigation bar, sorted by `order`, and the first is the home page.
// A newly opened page scrolls to the node with the attribute `data-arrive`, if it has one.
// A page `under` another has addresses such as #dataset=ID, in which its own name is the choice.
function addPage(name, { render, label, order, under }) {
  pages.set(name, { name, render, label, order, under });
}

const inBar = () =>
  [...pages.values()].filter((page) => page.label).sort((a, b) => a.order - b.order);
const askedNow = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

function address(view) {
  const chosen = Object.entries(view).filter(([, value]) => value != null && value !== "");
  return `#${new URLSearchParams(chosen)}`;
}

// `go` shows the page again with other choices, as a step that Back undoes. `remember` only notes
// them in the address, for a page that has already shown them.
const go = (changes) => (location.hash = address({ ...askedNow(), ...changes }));
const remember = (changes) =>
  history.replaceState(history.state, "", address({ ...askedNow(), ...changes }));

function pageOf(asked) {
  if (asked.page != null) return pages.get(asked.page);
  return [...pages.values()].find((page) => page.under && page.name in asked) ?? inBar()[0];
}

const notFound = (what, ...advice) => [
  heading("Not found"),
  notice(`There is no ${what} here. `, advice),
];

async function contentOf(page, asked) {
  if (!page) return notFound(`page "${asked.page}"`, "Choose one from the bar above.");
  try {
    return await page.render(asked);
  } catch (error) {
    console.error(error);
    return [heading("This page could not be shown"), notice(error.message)];
  }
}

function focusOn(place, within = main) {
  const all = [...within.querySelectorAll("[data-place]")];
  all.find((each) => each.dataset.place === place)?.focus({ preventScroll: true });
}

const foldName = (fold) => fold.querySelector("summary").textContent;
const openFolds = () => [...main.querySelectorAll("details[open]")].map(foldName);

// How far the page is scrolled, and which folds are open, stay with its step in the history.
function keepPlace() {
  if (main.ariaBusy === "false") history.replaceState({ top: scrollY, folds: openFolds() }, "");
}

async function showPage() {
  const turn = ++turns;
  const asked = askedNow();
  const page = pageOf(asked);
  const place = JSON.stringify([page?.name, asked[page?.name]]);
  const stays = place === shownPlace;
  const kept = history.state ?? (stays ? { top: scrollY, folds: openFolds() } : {});
  main.ariaBusy = "true";
  const content = await contentOf(page, asked);
  if (turn !== turns) return;

  const focused = document.activeElement.dataset.place;
  // Holding the height keeps the reader's place while the charts are drawn.
  main.style.minHeight = `${(kept.top ?? 0) + innerHeight}px`;
  fill(main, content);
  for (const fold of main.querySelectorAll("details"))
    fold.open ||= kept.folds?.includes(foldName(fold));
  document.title = `${pageTitle()} · strengthdb`;
  showBar(page);
  scrollTo(0, kept.top ?? 0);
  if (stays) focusOn(focused);
  else if (shownPlace) main.querySelector("h1")?.focus({ preventScroll: true });
  shownPlace = place;

  await settleCharts();
  if (turn !== turns) return;
  main.style.minHeight = "";
  if (kept.top) scrollTo(0, kept.top);
  else if (kept.top == null) main.querySelector("[data-arrive]")?.scrollIntoView();
  main.ariaBusy = "false";
  keepPlace();
}

function showBar(current) {
  const item = ({ name, label }) => {
    const here = [current?.name, current?.under].includes(name);
    return element("a", { href: address({ page: name }), "aria-current": here && "page" }, label);
  };
  fill(document.querySelector("nav"), inBar().map(item));
}

// Says which choices in the address are not those that are `shown`, so that none is changed in silence.
function unmet(asked, shown, words = (_, value) => value) {
  const differing = Object.keys(shown).filter((n) => n in asked && asked[n] !== String(shown[n]));
  return differing.map((name) =>
    notice(
      `The address asks for the ${name.replaceAll("_", " ")} "${asked[name]}", which is not available here.`,
      shown[name] != null && ` The page shows ${words(name, shown[name])} instead.`,
    ),
  );
}
