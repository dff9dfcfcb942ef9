// What the app's pages share: requests, files, and forms whose values are in the address.

// The cookie holds the token now, so a copied address does not give it away.
history.replaceState(history.state, "", location.pathname + location.hash);

const queryOf = (values) => address(values).slice(1);

async function request(path, values = {}, options = {}) {
  const response = await fetch(`${path}?${queryOf(values)}`, options).catch(() => {
    throw new Error("The app does not answer. Start it again with `strengthdb app`.");
  });
  if (response.ok) return response;
  throw Object.assign(new Error(await response.text()), { status: response.status });
}

const get = async (path, values) => (await request(path, values)).json();

async function post(path, values, body) {
  const isJson = body && !(body instanceof Blob);
  const content = isJson
    ? { body: JSON.stringify(body), headers: { "content-type": "application/json" } }
    : { body };
  return (await request(path, values, { method: "POST", ...content })).json();
}

const OPTIONS_IN_WORDS = [
  [/put `.*?` in .+?\.toml/g, "say so under My trials"],
  [/--target-kpa( or --target-mpa)?|\btarget\.\d+/g, "the strength to reach"],
  [/--(set|range|solve) /g, ""],
  [
    /--([a-z]+(?:-[a-z]+)*)/g,
    (_, name) => `the ${name.replace(/-(pct|kpa)$/, "").replaceAll("-", " ")}`,
  ],
  [/^(warning|assumption): /, ""],
  [/^(?!\S+\.\w)./, (first) => first.toUpperCase()],
];

// A message of the command, without its options and ids.
const forPeople = (text) =>
  OPTIONS_IN_WORDS.reduce((it, [from, to]) => it.replace(from, to), inWords(text));
const problem = (text = "") => element("p", { class: "problem", role: "alert" }, text);
const primary = (text, onclick) => button(text, onclick, { class: "primary" });
const cautions = (texts) =>
  texts.length > 0 && notice(bold("Read this first"), bullets(texts.map(forPeople)));

// A button whose work may take long, or fail. What the work gives is shown below it.
function action(text, waiting, work, attributes = {}) {
  const below = element("div", { role: "status" });
  const control = button(text, onclick, attributes);
  async function onclick() {
    if (control.ariaDisabled === "true") return;
    control.ariaDisabled = "true";
    fill(below, quiet(waiting));
    fill(below, await work().catch((error) => problem(forPeople(error.message))));
    control.removeAttribute("aria-disabled");
  }
  return element("div", { class: "action" }, paragraph(control), below);
}

// The files given in this tab, by name. A corrected one takes the place of the first.
const givenFiles = () => Object.entries(JSON.parse(sessionStorage.files ?? "{}"));
function noteFile({ id, name }) {
  sessionStorage.files = JSON.stringify(Object.fromEntries([...givenFiles(), [name, id]]));
  return id;
}

const MOST_BYTES = 100e6;
async function upload(file, name = file.name) {
  if (file.size > MOST_BYTES) throw new Error("The file is larger than the limit of 100 MB.");
  return post("uploads", { name }, file);
}

function dropZone(title, hint, take) {
  const input = element("input", { type: "file", onchange: () => give(input.files) });
  const node = labelled(title, input, hint);
  async function give(files) {
    if (files.length > 1) return node.complain("Give one file at a time.");
    node.complain();
    if (files[0]) await upload(files[0]).then(take, (error) => node.complain(error.message));
  }
  const zone = element("div", { class: "drop" }, node);
  const dragged = (isOver) => (event) => {
    event.preventDefault();
    zone.classList.toggle("over", isOver);
    if (event.type === "drop") give(event.dataTransfer.files);
  };
  return Object.assign(zone, {
    ondragover: dragged(true),
    ondragleave: dragged(false),
    ondrop: dragged(false),
  });
}

// Fields that take their values from the address, under their `name`.
const numberOf = (name, title, hint, usual) =>
  numberField(title, { name, value: askedNow()[name] ?? usual }, hint);
const textOf = (name, title, hint, attributes) =>
  field(title, { name, value: askedNow()[name], ...attributes }, hint);
function choiceOf(name, title, options, usual) {
  const node = chooser(title, options, askedNow()[name] ?? usual, () => {});
  node.control.name = name;
  return node;
}
const fieldGroup = (title, ...fields) =>
  element("fieldset", {}, element("legend", {}, title), controls(fields));

// The trials: a file of this tab, a stored dataset, or none.
function trialsChoice(asked, none, cleared = []) {
  const files = givenFiles().map(([name, id]) => [`file=${id}`, name]);
  const stored = [...datasets.values()].filter((each) => each.n_measured > 0);
  const options = [["", none], ...files, ...stored.map((d) => [`stored=${d.dataset_id}`, d.name])];
  const chosen = asked.file ? `file=${asked.file}` : asked.stored ? `stored=${asked.stored}` : "";
  if (!options.some(([value]) => value === chosen))
    options.push([chosen, "The file in the address"]);
  return chooser("Trials", options, chosen, (value) => {
    const [, kind, id] = value.match(/^(\w+)=(.*)$/s) ?? [];
    const reset = Object.fromEntries(["file", "stored", ...cleared].map((name) => [name, null]));
    go({ ...reset, ...(kind && { [kind]: id }) });
  });
}

// A form beside its result. `answer(values)` gives the result's nodes. Each change is a step in the
// history, and the form is never drawn again, so that nothing typed is lost.
function liveForm(fields, answer, { submit, isReady, hint }) {
  const general = problem();
  const send = element("button", { class: "primary" }, submit);
  const form = element("form", { novalidate: true }, fields, general, paragraph(send));
  const result = element("div", { class: "result", "aria-live": "polite" }, quiet(hint));
  const boxes = () => [...form.querySelectorAll(".field")].filter((box) => box.control.name);
  let turn = 0;

  async function update({ step, insist }) {
    const mine = ++turn;
    const read = boxes().map((box) => {
      box.complain();
      return [box.control.name, box.read ? box.read() : box.control.value.trim()];
    });
    general.textContent = "";
    const typed = Object.fromEntries(boxes().map(({ control }) => [control.name, control.value]));
    const next = address({ ...askedNow(), ...typed });
    if (next !== location.hash) history[step ? "pushState" : "replaceState"](null, "", next);
    // The address also keeps the fields of other views. Only what is shown here counts.
    const { file, stored, part, cores } = askedNow();
    const values = { file, stored, part, cores, ...Object.fromEntries(read) };
    // An answer must never stand beside values that it is not for.
    if (read.some(([, value]) => Number.isNaN(value)) || !(insist || isReady(values))) {
      result.ariaBusy = "false";
      return fill(result, quiet(hint));
    }
    result.ariaBusy = "true";
    const content = await answer(values).catch((error) => mine === turn && complain(error.message));
    if (mine !== turn) return;
    fill(result, content);
    result.ariaBusy = "false";
    await settleCharts();
  }

  // The error goes beside the field that it names first.
  function complain(message) {
    const at = ({ control: { name } }) => {
      const bare = name.replace(/^(set|range)\./, "");
      const also = { "target.1": "--target-kpa", "days.1": "curing_days", part: "with dataset" }[
        name
      ];
      const names = [bare.length > 4 && bare, `--${bare.replaceAll("_", "-")}`, also];
      const places = present(names).map((each) => message.indexOf(each));
      return Math.min(...places.filter((place) => place >= 0));
    };
    const [box] = boxes()
      .filter((each) => at(each) < Infinity)
      .sort((a, b) => at(a) - at(b));
    box?.closest("details")?.setAttribute("open", "");
    if (box) box.complain(forPeople(message));
    else general.textContent = forPeople(message);
    return quiet("There is no answer yet. The form says why.");
  }

  form.onchange = (event) => event.target.name && update({ step: true });
  form.onsubmit = (event) => {
    event.preventDefault();
    update({ step: true, insist: true });
  };
  update({ step: false });
  return element("div", { class: "job" }, form, result);
}

// Asks for a name, and adds something to the raw folder. It replaces only when told to.
function adding(title, usual, send) {
  const name = field(title, { value: usual });
  const choice = element("span");
  async function add(replace) {
    try {
      await send({ name: name.control.value, replace });
      location.hash = address({ page: "runs" });
    } catch (error) {
      name.complain(error.message);
      fill(choice, error.status === 409 && button("Replace it", () => add(true)));
    }
  }
  name.control.oninput = () => fill(choice);
  return [
    name,
    paragraph(
      primary("Add to the database", () => add(false)),
      " ",
      choice,
    ),
  ];
}

const UNITS_OF_NAMES = { kpa: "kPa", mpa: "MPa", pct: "%", days: "days", kg_m3: "kg/m³" };
const HEADINGS = {
  pi_low: "95 % interval from",
  pi_high: "95 % interval to",
  e50: "Stiffness E50",
  qu: "Compressive strength",
  qt: "Tensile strength",
  n: "Results",
  n_below: "Under the target",
  below: "Share under the target",
  cv: "Scatter",
  field_cv: "Field scatter",
  co2: "CO₂",
  cost_per_m3: "Cost per m³",
  dataset_id: "Dataset",
};

// The name of a column of an answer, in words and with its unit.
function headingOf(name) {
  if (Object.hasOwn(catalogue.quantities, name)) return quantityName(name);
  const [, response, days] = name.match(/^margin_([a-z0-9]+)(?:_([\d.]+)d)?/) ?? [];
  if (response)
    return `Margin on ${catalogue.responses[response].words}${days ? ` at ${days} days` : ""} (%)`;
  const [, side, rest] = name.match(/^(cautious|low|high)_(.+)$/) ?? [];
  if (side) {
    const words = { cautious: "Cautious", low: "Lowest", high: "Highest" }[side];
    return `${words} ${headingOf(rest).replace(/^./, (first) => first.toLowerCase())}`;
  }
  const [, stem = name, unit] = name.match(/^(.+?)_(kpa|mpa|pct|days|kg_m3)$/) ?? [];
  const words = Object.hasOwn(HEADINGS, stem) ? HEADINGS[stem] : capital(stem.replaceAll("_", " "));
  return unit ? `${words} (${UNITS_OF_NAMES[unit]})` : words;
}

function answerTable(rows, title, options) {
  const names = distinct(rows.flatMap(Object.keys));
  const look = { dataset_id: (id) => datasetLink(id), reason: forPeople, governed_by: inWords };
  const columns = names.map((name) => [headingOf(name), (row) => row[name], look[name]]);
  return table(rows, columns, { title, stacked: true, ...options });
}
