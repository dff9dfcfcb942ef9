// Saves charts and tables as files, named after the page and after what they show.

const pageTitle = () => document.querySelector("h1")?.textContent ?? "strengthdb";

// Only letters, digits and hyphens, so that every system accepts the name.
function fileName(title, suffix) {
  const part = (text) =>
    [
      ...plainly(text)
        .normalize()
        .replace(/[^\p{L}\p{N}]+/gu, "-"),
    ]
      .slice(0, 90)
      .join("")
      .replace(/^-|-$/g, "");
  return `${distinct([pageTitle(), title].map(part)).filter(Boolean).join("_")}.${suffix}`;
}

function download(name, content) {
  const href = URL.createObjectURL(content instanceof Blob ? content : new Blob([content]));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

// As in the exports, text that a spreadsheet would run as a formula gets an apostrophe in front.
function csvCell(value) {
  if (typeof value === "number") return Number.isFinite(value) ? String(value) : "";
  const text = String(value ?? "").replaceAll("\u200b", "");
  const isFormula = /^'*(\s*[=+\-@]\s*\S|[\t\r])/.test(text) && !/^-[\d.]+$/.test(text);
  const safe = isFormula ? `'${text}` : text;
  return /[",;\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

// `lines` are lists of values, with the headings first. The first character tells Excel of UTF-8.
function saveCsv(title, lines) {
  const text = lines.map((line) => `${line.map(csvCell).join(",")}\r\n`).join("");
  download(fileName(title, "csv"), `\ufeff${text}`);
}

// `ways` maps the text of each button to what it does.
const saveButtons = (ways, what) =>
  element(
    "div",
    { class: "save", role: "group", "aria-label": what },
    element("span", { "aria-hidden": true }, "Save"),
    Object.entries(ways).map(([text, save]) =>
      button(text, save, { "aria-label": `Save ${text}` }),
    ),
  );
