// Starts the page, once every script has added its own pages.

document.querySelector(".skip").onclick = () => main.querySelector("h1")?.focus();
document.querySelector("header form").onsubmit = (event) => {
  event.preventDefault();
  const [search] = event.target.elements;
  location.hash = address({ page: "literature", words: search.value.trim() });
  search.value = "";
};

history.scrollRestoration = "manual";
let scrolling;
addEventListener("scroll", () => {
  clearTimeout(scrolling);
  scrolling = setTimeout(keepPlace, 150);
});
for (const type of ["click", "toggle"]) addEventListener(type, keepPlace, { capture: true });
addEventListener("hashchange", showPage);

try {
  await loadData();
} catch (error) {
  fill(main, heading("The data could not be loaded"), notice(error.message));
  throw error;
}
await showPage();
