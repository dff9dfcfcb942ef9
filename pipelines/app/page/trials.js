// My trials: a file comes in, is checked and corrected, and is added to the database.

const EXAMPLES = { "deep_mixing.xlsx": "A deep-mixed clay", "road_base.csv": "A road base" };
const BASES = {
  dry_soil: "over dry soil",
  dry_solids: "over dry solids",
  wet_soil: "over wet soil",
  total_mass: "over the whole mass",
  binder: "over the binder",
  soil_volume: "per m³ of soil",
  mixture_volume: "per m³ of mixture",
};
const KINDS = { rejection: "Not used", warning: "Check this", assumption: "Assumed" };

const openTrials = (file) => (location.hash = address({ page: "trials", file: noteFile(file) }));

function pasteBox(title, take) {
  const cells = labelled(title, element("textarea", { rows: 4 }), "Include the row of headings.");
  async function read() {
    const text = cells.control.value;
    if (!text.trim()) return cells.complain("Copy the cells in Excel, and paste them here.");
    await upload(new Blob([text]), "pasted.tsv").then(take, (e) => cells.complain(e.message));
  }
  return element("div", { class: "panel" }, cells, paragraph(button("Read the cells", read)));
}

function trialsStart(error) {
  const example = ([name, words]) =>
    button(words, async () => openTrials(await post("uploads", { name: `example:${name}` })));
  const earlier = givenFiles().map(([name, file]) => link({ page: "trials", file }, name));
  return [
    heading(
      "My trials",
      quiet(
        "Give strengthdb your strength tests. It shows how it read them, and you design from them.",
      ),
    ),
    error && notice(error),
    dropZone(
      "Drop a file here, or choose one",
      "Excel, CSV, ODS or Parquet, with one row for each specimen or mix. It stays on this computer.",
      openTrials,
    ),
    pasteBox("Or paste cells from Excel", openTrials),
    section(
      "Or open an example",
      quiet("The examples hold generated numbers, and no measurements."),
      controls(Object.entries(EXAMPLES).map(example)),
    ),
    earlier.length > 0 && section("Opened earlier", bullets(earlier)),
    quiet(
      "No trials yet? ",
      link({ page: "design" }, "Get a rough first dose from the literature."),
    ),
  ];
}

const samePlace = (a, b) =>
  ["file", "sheet", "row"].every((key) => (a[key] ?? "") === (b[key] ?? ""));
const placeOf = ({ file, sheet, row, column }) =>
  present([
    file.includes("/") && file,
    sheet && `sheet ${sheet}`,
    row ? `row ${row}` : null,
    column && `column “${column}”`,
  ]).join(", ");

const rowsToSkip = ({ remedies }) =>
  remedies.flatMap(({ lines }) =>
    JSON.parse(lines.join("\n").match(/skip_rows = (\[[\d, ]*\])/)?.[1] ?? "[]"),
  );

function trialsChart({ specimens, reported }) {
  const has = (name) => specimens.some((row) => row[name] != null);
  const contents = ["binder_kg_m3", "binder_pct", "water_binder_ratio", "curing_days"];
  const x = [...contents.filter((name) => reported.includes(name)), ...contents].find(has);
  const charts = ["qu_kpa", "qt_kpa", "stiffness_mpa"].filter(has).map((y) => {
    const [across, up] = [quantityName(x), quantityName(y)];
    const rows = specimens
      .filter((row) => row[x] != null && row[y] != null)
      .map((row) => ({
        [across]: row[x],
        [up]: row[y],
        "Age (days)": row.curing_days ?? "not stated",
        Row: row.row,
        Specimen: row.doubt ? "Doubtful" : "As expected",
      }));
    const number = (name) => ({ field: name, type: "quantitative" });
    const manyAges = distinct(rows.map((row) => row["Age (days)"])).length > 8;
    const spec = {
      title: `${quantityName(y, false)} of each specimen`,
      config: catalogue.charts.ranking.config,
      data: { name: "rows" },
      height: 260,
      mark: { type: "point", filled: true, size: 60, tooltip: { content: "data" } },
      encoding: {
        x: { ...number(across), scale: { zero: false, padding: 14 } },
        y: number(up),
        color: {
          field: "Age (days)",
          type: manyAges ? "quantitative" : "ordinal",
          scale: { scheme: { name: "plasma", extent: [0.8, 0] } },
        },
        shape: {
          field: "Specimen",
          type: "nominal",
          scale: { domain: ["As expected", "Doubtful"], range: ["circle", "cross"] },
          legend: rows.some((row) => row.Specimen === "Doubtful") ? { title: null } : null,
        },
      },
    };
    return chart("trials", spec, { rows });
  });
  return x && grid(charts);
}

function findingOf(finding, answer, leaveOut) {
  const offer = (remedy) => {
    const value =
      remedy.needs_value &&
      numberField(`Value for ${inWords(remedy.lines[0].split(" =")[0].split(".").at(-1))}`);
    const words = present([
      remedy.when || "Read it this way",
      remedy.gives && `gives ${inWords(remedy.gives)}`,
    ]);
    const choose = () => {
      const number = value && value.read();
      if (value && !Number.isFinite(number)) return value.complain("Type the number first.");
      answer({ remedy, value: number || null });
    };
    return [
      value,
      button(capital(words.filter(Boolean).join(": ")), choose, { title: remedy.lines.join("\n") }),
    ];
  };
  const canLeave = finding.isOfSpecimen && rowsToSkip(finding).length === 0;
  const offers = finding.remedies.map((remedy) =>
    controls(offer(remedy), !remedy.when && element("code", {}, remedy.lines.join("; "))),
  );
  return element(
    "div",
    { class: `notice finding ${finding.kind}` },
    bold(
      present([
        KINDS[finding.kind] ?? "Ignored",
        placeOf(finding) || null,
        finding.value && `“${finding.value}”`,
      ]).join(" · "),
    ),
    paragraph(
      inWords(
        finding.remedies.length ? withoutAdvice(finding.message) : finding.message,
      ).replaceAll("`", ""),
    ),
    offers,
    canLeave && paragraph(button(`Leave out row ${finding.row}`, () => leaveOut([finding]))),
  );
}

// The buttons take the place of the sentences that offer a descriptor's lines.
const withoutAdvice = (text) =>
  text
    .replace(/`[^`]*`/g, "`")
    .split(/(?<=[.?]) (?=[A-Z])/)
    .filter((part) => !part.includes("`"))
    .join(" ") || text;

function columnsTable({ columns, meanings }, answer) {
  const named = (meaning) => {
    const basis = catalogue.quantities[meaning.name]?.basis;
    return [
      meaning.name,
      basis?.startsWith("dry") && meaning.name.startsWith("water")
        ? `${meaning.words} (of ${basis})`
        : meaning.words,
    ];
  };
  const options = [
    ["keep", "Not read, only kept"],
    ...meanings.map(named).sort((a, b) => naturally(a[1], b[1])),
  ];
  const select = (label, all, chosen, choose) => {
    const { control } = chooser(label, all, chosen, choose);
    control.ariaLabel = label;
    control.removeAttribute("aria-describedby");
    return control;
  };
  const meaningOf = (row) => meanings.find(({ name }) => name === row.read_as);
  const basisOf = (row) =>
    Object.keys(BASES).find((name) => RegExp(`(over|per) ${name.replace("_", " ")}`).test(row.how));
  const stated = (row, more) =>
    answer({
      header: row.column,
      column: row.read_as,
      unit: meaningOf(row).units.length > 0 && row.unit !== "-" ? row.unit : null,
      basis: basisOf(row),
      ...more,
    });
  const unit = (_, row) => {
    const others = meaningOf(row).units.filter((name) => name !== row.unit?.replace("³", "3"));
    const all = [[null, row.unit ?? "not stated"], ...others.map((name) => [name, name])];
    return select(`Unit of ${row.column}`, all, null, (unit) => stated(row, { unit }));
  };
  const basis = (_, row) =>
    select(
      `Basis of ${row.column}`,
      [[undefined, "the usual one"], ...Object.entries(BASES)],
      basisOf(row),
      (basis) => stated(row, { basis }),
    );
  return table(
    columns,
    [
      ["Sheet", (row) => distinct(columns.map((each) => each.sheet)).length > 1 && row.sheet],
      ["Your heading", (row) => row.column],
      [
        "Read as",
        (row) => row.read_as ?? "not read",
        (_, row) =>
          select(`Meaning of ${row.column}`, options, row.read_as ?? "keep", (column) =>
            answer({ header: row.column, column }),
          ),
      ],
      ["Unit", (row) => meaningOf(row)?.units.length > 0 && (row.unit ?? "not stated"), unit],
      ["Basis", (row) => meaningOf(row)?.has_basis && (BASES[basisOf(row)] ?? "usual"), basis],
      [
        "How",
        (row) =>
          inWords(
            row.how.replace(/^header/, "from the heading").replace(/^descriptor/, "your choice"),
          ),
        "quiet",
      ],
    ],
    { title: "Columns", stacked: true },
  );
}

async function trialsPage({ file }) {
  if (!file) return trialsStart();
  const reading = await get(`trials/${encodeURIComponent(file)}`).catch((error) => ({ error }));
  if (reading.error) return trialsStart(reading.error.message);
  const { counts, specimens, findings } = reading;
  const trouble = problem();
  const answer = (given) =>
    post(`trials/${file}/answer`, {}, given).then(
      (next) => go({ file: noteFile(next) }),
      (error) => (trouble.textContent = error.message),
    );
  const isOneTable =
    distinct(reading.columns.map((row) => `${row.file} ${row.sheet}`)).length === 1;
  const leaveOut = (rows) =>
    answer({
      rows: rows.map(({ file, sheet, row }) => ({ file, sheet, row })),
      is_one_table: isOneTable,
    });
  for (const finding of matching(findings, { kind: "warning" }))
    for (const row of specimens.filter((each) =>
      [finding.row, ...rowsToSkip(finding)].some((row) => samePlace(each, { ...finding, row })),
    ))
      row.doubt = finding.isOfSpecimen = true;
  const total = (count, words) => element("div", {}, bold(whole(count)), words);
  const specimenColumns = [
    ["Row", (row) => row.row],
    ["Dataset", (row) => counts.datasets > 1 && row.dataset_id],
    ...reading.reported.map((name) => [quantityName(name), (row) => row[name]]),
    ["Doubtful", (row) => row.doubt && "doubtful", (text) => badge(text, "poor")],
    [
      "Leave out",
      () => "no",
      (_, row) =>
        button("Leave out", () => leaveOut([row]), { "aria-label": `Leave out row ${row.row}` }),
    ],
  ];
  return [
    heading(
      reading.name,
      quiet(link({ page: "trials" }, "Give another file"), ". Back undoes your last choice."),
    ),
    reading.generated && notice("These example data are generated. They are not measurements."),
    element(
      "div",
      { class: "totals" },
      total(counts.specimens, "specimens"),
      total(counts.strengths, "strengths"),
      total(counts.datasets, counts.datasets === 1 ? "dataset" : "datasets"),
      total(counts.rejections, "not used"),
    ),
    counts.strengths > 0 &&
      paragraph(
        primary(
          "Design from these trials",
          () => (location.hash = address({ page: "design", file })),
        ),
      ),
    trialsChart(reading),
    trouble,
    findings.length > 0 &&
      section(
        "Questions and assumptions",
        findings.map((finding) => findingOf(finding, answer, leaveOut)),
        counts.findings > findings.length &&
          quiet(
            `${whole(counts.findings - findings.length)} more follow once these are put right.`,
          ),
      ),
    section(
      "How each column was read",
      !isOneTable && quiet("A choice holds for that heading in every sheet and file."),
      columnsTable(reading, answer),
      reading.accounts.map((line) => quiet(line)),
    ),
    specimens.length > 0 &&
      section(
        "Specimens",
        specimens.length < counts.specimens &&
          quiet(`The first ${whole(specimens.length)} are shown.`),
        table(specimens, specimenColumns, {
          title: "Specimens as they were read",
          key: "specimens",
          size: 12,
        }),
      ),
    reading.descriptor &&
      folded("Your choices, as the file’s descriptor", element("pre", {}, reading.descriptor)),
    counts.specimens > 0 &&
      !reading.generated &&
      section(
        "Keep these results",
        quiet(
          "The file and your choices are copied to the raw folder, and the laws are fitted to them.",
        ),
        adding(
          "Name in the database",
          reading.name.replace(/[^\p{L}\p{N} ()+,_-]/gu, "-"),
          (values) => post(`trials/${file}/add`, values),
        ),
      ),
  ];
}

addPage("trials", { label: "My trials", order: 10, render: trialsPage });
