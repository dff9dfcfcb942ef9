// Form fields. Each has a visible label, and a place beside it for its error.

let fieldsMade = 0;

// `control` is any input. `node.complain(text)` shows an error, and `node.complain()` clears it.
function labelled(title, control, hint) {
  const id = `field-${++fieldsMade}`;
  const error = element("span", { class: "error", id: `${id}-error`, role: "alert" });
  const help = hint && element("span", { class: "hint", id: `${id}-hint` }, hint);
  const label = element("label", { for: id }, title);
  const node = element("div", { class: "field" }, label, control, help, error);
  control.id = id;
  control.dataset.place = title;
  control.setAttribute("aria-describedby", present([help?.id, error.id]).join(" "));
  node.control = control;
  node.complain = (text = "") => {
    error.textContent = text;
    control.setAttribute("aria-invalid", text !== "");
  };
  return node;
}

// A line of text. `attributes` go to the input, such as `name`, `value` and `oninput`.
const field = (title, attributes = {}, hint) =>
  labelled(title, element("input", { type: "text", ...attributes }), hint);

// The number in a text, undefined if the text is empty, and otherwise NaN. A comma may be the
// decimal mark, but "1,500" could mean two numbers, and so is refused.
function numberIn(text = "") {
  const typed = text.trim();
  if (typed === "") return undefined;
  if (/^[-+]?[1-9]\d{0,2},\d{3}$/.test(typed)) return NaN;
  return /^[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?$/i.test(typed) ? +typed.replace(",", ".") : NaN;
}

// `node.read()` gives the number as `numberIn` does, and shows the error if there is one.
function numberField(title, attributes = {}, hint) {
  const node = field(title, { inputmode: "decimal", class: "short", ...attributes }, hint);
  node.read = () => {
    const value = numberIn(node.control.value);
    node.complain(Number.isNaN(value) ? "Type a number, such as 1500 or 12.5." : "");
    return value;
  };
  return node;
}

// `options` lists [value, text].
function chooser(title, options, chosen, choose) {
  const items = options.map(([value, text]) =>
    element("option", { value: value ?? "", selected: value === chosen }, text),
  );
  const onchange = (event) => choose(options[event.target.selectedIndex][0]);
  return labelled(title, element("select", { onchange }, items));
}

function tickBox(title, checked, choose) {
  const onchange = (event) => choose(event.target.checked);
  const box = element("input", { type: "checkbox", checked, onchange, "data-place": title });
  return element("label", { class: "tick" }, box, title);
}

const button = (text, onclick, attributes = {}) =>
  element("button", { type: "button", onclick, ...attributes }, text);
const controls = (...fields) => element("div", { class: "controls" }, fields);
