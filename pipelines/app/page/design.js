// Design: the dose for a requirement, the next trials, and the verdict on cores.

const JOBS = { dose: "Find the dose", plan: "Plan trials", cores: "Judge cores" };
const SOLVED = [
  "binder_kg_m3",
  "binder_pct",
  "compaction_pct",
  "dry_density_g_cm3",
  "slurry_water_binder_ratio",
  "water_pct",
  "water_pct_dry_soil",
  "curing_days",
];
const OF_SOIL = ["soil_water_pct", "soil_dry_density_g_cm3"];
const WITHOUT_TRIALS = [...OF_SOIL, "slurry_water_binder_ratio"];
const FURTHER = [
  ...SOLVED,
  "water_binder_ratio",
  ...OF_SOIL,
  "max_dry_density_g_cm3",
  "liquid_limit_pct",
  "plasticity_index_pct",
  "curing_temperature_c",
];
const MOST_REQUIREMENTS = 6;

// What the chosen trials have in common, or that of the one dataset that is chosen.
function testedIn(all, asked) {
  const chosen = all.filter(({ dataset }) => [undefined, dataset].includes(asked.part));
  const pooled = (name) => distinct(chosen.flatMap((each) => each[name]));
  return {
    exists: all.length > 0,
    usual: all.length > 0 ? pooled("usual") : WITHOUT_TRIALS,
    responses: all.length > 0 ? pooled("responses") : ["qu", "qt", "e50"],
    binders: pooled("binders"),
    isSeveral: chosen.length > 1 || chosen.some((each) => each.has_blends),
    hint: (name) =>
      chosen.length === 1 && chosen[0].spans[name] && `Tested ${chosen[0].spans[name]}.`,
  };
}

// The usual columns first, and the rest in a fold. A value in the address always gets its field.
function mixFields(title, tested, left, usual = tested.usual) {
  const fieldOf = (name) => numberOf(`set.${name}`, quantityName(name), tested.hint(name) || null);
  const first = usual.filter((name) => !left.includes(name));
  const others = FURTHER.filter(
    (name) => !first.includes(name) && (!left.includes(name) || askedNow()[`set.${name}`]),
  );
  const texts = [
    ["binder_type", "Binder", "Such as cement or lime."],
    ["condition", "Test condition"],
    ["mix", "Start from the tested mix"],
  ];
  const more = folded(
    "More about the mix and the soil",
    controls(
      others.map(fieldOf),
      texts.map(([name, ...words]) => textOf(`set.${name}`, ...words)),
    ),
  );
  more.open = [...more.querySelectorAll("input")].some((input) => input.value);
  return [first.length > 0 && fieldGroup(title, first.map(fieldOf)), more];
}

function requirementFields(asked, tested, solve) {
  const given = Object.keys(asked).map((key) => +(key.match(/^target\.(\d+)$/)?.[1] ?? 1));
  const count = Math.min(Math.max(1, +asked.rows || 1, ...given), MOST_REQUIREMENTS);
  const options = tested.responses.map((name) => {
    const { words, unit } = catalogue.responses[name];
    return [name, `${capital(words)} (${unit})`];
  });
  const requirement = (at) =>
    fieldGroup(
      count > 1 ? `Requirement ${at}` : "Requirement",
      choiceOf(`response.${at}`, "What is required", options),
      numberOf(`target.${at}`, "Value to reach", at > 1 ? "Leave it empty to drop it." : null),
      solve !== "curing_days" &&
        numberOf(
          `days.${at}`,
          "At the age (days)",
          tested.hint("curing_days") || null,
          tested.exists && !tested.usual.includes("curing_days") ? "" : 28,
        ),
    );
  return [
    Array.from({ length: count }, (_, at) => requirement(at + 1)),
    tested.exists &&
      count < MOST_REQUIREMENTS &&
      paragraph(
        button("Add a requirement", () => go({ rows: count + 1 }), { "data-place": "add" }),
      ),
  ];
}

function doseFields(asked, tested) {
  const usual = tested.exists
    ? (SOLVED.find((name) => tested.usual.includes(name)) ?? "binder_pct")
    : "binder_pct";
  const solve = SOLVED.includes(asked.solve) ? asked.solve : usual;
  const solved = chooser(
    "What to find",
    SOLVED.map((name) => [name, quantityName(name)]),
    solve,
    (solve) => go({ solve }),
  );
  const factors = tested.binders.flatMap((name) => [
    numberOf(`price.${name}`, `Price of ${name.replace("_", " ")} (per t)`),
    numberOf(`co2.${name}`, `CO₂ of ${name.replace("_", " ")} (kg/t)`),
  ]);
  const fields = [
    controls(solved),
    requirementFields(asked, tested, solve),
    !tested.exists &&
      controls(
        choiceOf("set.soil_family", "Kind of work", [
          ["", "Judge it from the water"],
          ...Object.entries(FAMILIES),
        ]),
      ),
    mixFields("The mix", tested, [solve, "curing_days"]),
    folded(
      "From the laboratory to the field",
      controls(
        numberOf("fractile", "Share that may fall short (%)", "It is 2.5 if empty."),
        numberOf(
          "field_ratio",
          "Field ratio",
          "Mean field strength over that of the laboratory. It is 1 if empty.",
        ),
        numberOf("field_cv_pct", "Further field scatter (%)", "It is 0 if empty."),
      ),
    ),
    factors.length > 0 && folded("Prices and CO₂ of the binders", controls(factors)),
  ];
  const isNamed = (values) => values["set.mix"] || values["set.binder_type"];
  return [
    fields,
    (values) => ({
      solve,
      each: tested.isSeveral && solve.startsWith("binder") && !isNamed(values) ? 1 : null,
    }),
  ];
}

function planFields(tested) {
  const names = tested.exists ? tested.usual : ["binder_pct", "water_pct_dry_soil", "curing_days"];
  const fieldOf = (name) =>
    textOf(`range.${name}`, quantityName(name), tested.hint(name) || null, { class: "short" });
  const others = SOLVED.filter((name) => !names.includes(name));
  return [
    fieldGroup(
      "Values that may be tried",
      quiet("Write a range as 150:300, or a list as 7,28."),
      names.map(fieldOf),
    ),
    folded("Other things to vary", controls(others.map(fieldOf))),
    fieldGroup(
      "The programme",
      numberOf("count", "New mixes", null, 5),
      numberOf("specimens", "Specimens at each age", null, 1),
      numberOf("target_kpa", "Strength of most interest (kPa)", "You may leave it empty."),
    ),
    mixFields("The soil", tested, SOLVED, []),
  ];
}

function coresFields(asked, tested) {
  const files = [[undefined, "Choose one"], ...givenFiles().map(([name, id]) => [id, name])];
  return [
    dropZone("The file of cores", "One row for each core.", (file) =>
      go({ cores: noteFile(file) }),
    ),
    files.length > 1 && controls(chooser("Cores", files, asked.cores, (cores) => go({ cores }))),
    asked.cores &&
      quiet(
        link({ page: "trials", file: asked.cores }, "See how it was read, and correct it."),
        " Then choose it here again.",
      ),
    fieldGroup(
      "The rule",
      numberOf("target_kpa", "Specified strength (kPa)"),
      numberOf("fractile", "Share that may be under it (%)", null, 2.5),
      numberOf("minimum_kpa", "Least for any one core (kPa)", "You may leave it empty."),
      textOf("by", "Also judge by this heading", "Such as Column or Lot.", { class: "short" }),
    ),
    folded(
      "Your own corrections",
      controls(
        textOf(
          "short-factor",
          "Factor for short cores",
          "Such as 0.9, or 1.5=0.95 1.25=0.9 by height over diameter.",
        ),
        textOf("age-factor", "Factor for an age", "Such as 14=1.2."),
      ),
    ),
    tested.exists && mixFields("The mix, if the cores do not state it", tested, ["curing_days"]),
  ];
}

// A sheet's chart holds its rows in its layers. Named, they can be saved.
function sheetChart(spec, title) {
  const named = {};
  spec.layer.forEach((layer, at) => {
    const text = JSON.stringify(layer.data.values);
    const same = Object.keys(named).find((name) => JSON.stringify(named[name]) === text);
    named[same ?? `rows${at}`] = layer.data.values;
    layer.data = { name: same ?? `rows${at}` };
  });
  return chart("answer", { ...spec, title, height: 280 }, named);
}

async function designResult(job, values) {
  const answer = await get(`design/${job}/answer`, values);
  const [row] = answer.rows;
  const total = (name) =>
    element("div", {}, bold(row[name] == null ? "none" : figure(row[name])), headingOf(name));
  const cautious = `cautious_${values.solve}`;
  const picture = element("div");
  const titles = {
    dose: "Where the requirement is met",
    cores: "The cores, from weakest to strongest",
  };
  if (answer.has_chart)
    get(`design/${job}/chart`, values).then(
      (spec) => fill(picture, sheetChart(spec, titles[job])),
      (error) => fill(picture, problem(error.message)),
    );
  const sheet = `design/${job}/sheet?${queryOf(values)}`;
  const saveSheet = async () =>
    download(fileName(`${JOBS[job]} sheet`, "html"), await (await fetch(sheet)).blob());
  return [
    element("h2", {}, job === "cores" ? answer.outcome : "The answer"),
    job === "dose" &&
      answer.has_sheet &&
      !("option" in row) && [
        element("div", { class: "totals" }, total(values.solve), total(cautious)),
        quiet(
          `At the first value, half of the strengths fall short. At the cautious one, ${values.fractile ?? 2.5} % do.`,
        ),
      ],
    answer.lines.map((line) => paragraph(forPeople(line))),
    cautions(answer.warnings.filter((text) => !answer.lines.includes(text))),
    picture,
    answerTable(
      answer.rows,
      { dose: "The design", plan: "The new mixes", cores: "The verdict" }[job],
    ),
    answer.used &&
      quiet(`This comes from ${inWords(answer.used.replace(/ \(for the other family.*\)/, ""))}.`),
    answer.has_sheet &&
      controls(
        element("a", { href: sheet, target: "_blank" }, "Open the sheet to print"),
        button("Save the sheet", saveSheet),
      ),
    answer.file &&
      paragraph(
        primary("Save the file for the laboratory", () => download("plan.csv", answer.file)),
      ),
    answer.similar && [
      paragraph(link({ ...askedNow(), job: "plan" }, "Plan the first trials")),
      answerTable(answer.similar, "The nearest published soils"),
    ],
  ];
}

async function designPage(asked) {
  const job = Object.hasOwn(JOBS, asked.job) ? asked.job : "dose";
  const trials = { file: asked.file, stored: asked.stored };
  const all = await get("design/tested", trials).catch((error) => ({ error }));
  const tab = ([name, words]) =>
    element(
      "a",
      {
        href: address({ page: "design", job: name, ...trials, part: asked.part }),
        "aria-current": name === job && "page",
      },
      words,
    );
  const none = job === "cores" ? "None" : "None yet: use the literature";
  const top = [
    heading("Design", quiet("From a first dose, through the trials, to the cores.")),
    unmet(asked, { job }),
    element("div", { class: "tabs" }, Object.entries(JOBS).map(tab)),
  ];
  const choice = trialsChoice(asked, none, ["part", "solve"]);
  if (all.error) return [top, notice(all.error.message), choice];
  const tested = testedIn(all, asked);
  const parts = [
    [undefined, job === "dose" ? "All, side by side" : "Choose one"],
    ...all.map(({ dataset }) => [dataset, dataset]),
  ];
  const [fields, more = () => ({})] = {
    dose: () => doseFields(asked, tested),
    plan: () => [planFields(tested)],
    cores: () => [coresFields(asked, tested)],
  }[job]();
  const isReady = (values) =>
    ({ dose: values["target.1"], cores: values.cores && values.target_kpa })[job] ??
    Object.entries(values).some(([name, value]) => name.startsWith("range.") && value);
  return [
    top,
    liveForm(
      [
        controls(
          choice,
          all.length > 1 && chooser("Dataset", parts, asked.part, (part) => go({ part })),
        ),
        fields,
      ],
      (values) => designResult(job, { ...values, ...more(values) }),
      {
        submit: JOBS[job],
        isReady,
        hint: "Fill in the form. The answer appears here, and follows each change.",
      },
    ),
  ];
}

addPage("design", { label: "Design", order: 20, render: designPage });
