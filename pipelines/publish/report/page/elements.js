// Building blocks. Text enters the page only as text nodes and attribute values.

function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node[name] = value;
    else if (value != null && value !== false) node.setAttribute(name, value);
  }
  node.append(...present(children));
  return node;
}

const present = (children) =>
  children.flat(Infinity).filter((each) => each != null && each !== false);
const fill = (node, ...children) => node.replaceChildren(...present(children));
const paragraph = (...text) => element("p", {}, text);
const quiet = (...text) => element("p", { class: "quiet" }, text);
const bold = (...text) => element("b", {}, text);
const notice = (...text) => element("div", { class: "notice" }, text);
const badge = (text, kind = "") => element("span", { class: `badge ${kind}` }, text);
const link = (view, ...text) => element("a", { href: address(view) }, text);
const section = (title, ...body) => element("section", {}, element("h2", {}, title), body);
const grid = (...charts) => element("div", { class: "charts" }, charts);
const folded = (title, ...body) => element("details", {}, element("summary", {}, title), body);

// The top of a page. Its title also names the browser's tab, and all that is saved from the page.
const heading = (title, ...below) =>
  element("div", { class: "heading" }, element("h1", { tabindex: -1 }, title), below);

function bullets(items, shown = 6) {
  const list = (some) => element("ul", {}, ...some.map((item) => element("li", {}, item)));
  if (items.length <= shown + 1) return list(items);
  return [
    list(items.slice(0, shown)),
    folded(`${items.length - shown} more`, list(items.slice(shown))),
  ];
}

// `pairs` lists [name, value]. A pair without a value is left out.
function facts(pairs) {
  const known = pairs.filter(([, value]) => value != null && value !== false && value !== "");
  const fact = ([name, value]) =>
    element("div", {}, element("dt", {}, name), element("dd", {}, value));
  return known.length > 0 && element("dl", { class: "facts" }, known.map(fact));
}

const whole = (count) => count.toLocaleString("en");
const counted = (count, one, many = `${one}s`) => `${whole(count)} ${count === 1 ? one : many}`;
const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const lowered = (text) => text.charAt(0).toLowerCase() + text.slice(1);
const matching = (rows, wanted) =>
  rows.filter((row) => Object.entries(wanted).every(([name, value]) => row[name] === value));
const distinct = (values) => [...new Set(values)];
const named = (names, values) => Object.fromEntries(names.map((name, at) => [name, values[at]]));
const naturally = new Intl.Collator("en", { numeric: true }).compare;

function figure(value, digits = 4) {
  if (value == null) return "";
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-3 || size >= 1e6))
    return value.toExponential(digits - 1).replace(/\.?0*e\+?/, "e");
  return value.toLocaleString("en", { maximumSignificantDigits: digits });
}

// Text without capitals and accents, so that "ahnberg" finds Åhnberg.
const plainly = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
const holdsWords = (text, words = "") =>
  plainly(words)
    .split(/[\s,]+/)
    .every((word) => plainly(text).includes(word));
