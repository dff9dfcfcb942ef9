// Vega-Lite charts that fit their place, give their values below them, and can be saved.

const SAVED_WIDTH = 680;
const WIDEST = 960;
const REACH_PX = 28;
const drawings = new Set();

// A chart of the named `datasets`, with its parameters set from `values`. `about` says more of what
// it shows, such as the law. It goes into the title and the name of a saved file.
function chart(name, spec, datasets = {}, values = {}, about) {
  const target = element("div", { class: "drawing", tabindex: 0, role: "group" });
  const readout = element("p", { class: "readout", "aria-live": "polite" });
  const params = (spec.params ?? []).map((each) => ({
    ...each,
    value: values[each.name] ?? each.value,
  }));
  const complete = { ...spec, params, datasets: { ...spec.datasets, ...datasets } };
  const title = () => present([titleOf(node.view) || name, about]).join(", ");

  async function savePicture(suffix) {
    const { view, finalize } = await embed(element("div"), complete, SAVED_WIDTH, [
      pageTitle(),
      about,
    ]);
    const canvas = suffix === "png" && (await view.toCanvas(3));
    const content = canvas ? await new Promise((done) => canvas.toBlob(done)) : await view.toSVG();
    finalize();
    download(fileName(title(), suffix), content);
  }

  const buttons = saveButtons({
    PNG: () => savePicture("png"),
    SVG: () => savePicture("svg"),
    CSV: () => saveCsv(title(), chartData(node.view, complete, values)),
  });
  const below = element("figcaption", {}, readout, buttons);
  const node = element("figure", { class: "chart", "data-chart": name }, target, below);
  const drawing = { node, width: 0 };

  // One drawing waits for the last, and a chart in a closed fold waits until it is opened.
  drawing.draw = () => {
    const width = Math.min(target.clientWidth, WIDEST);
    if (width === 0 || width === drawing.width) return drawing.drawn;
    drawing.width = width;
    drawing.drawn = Promise.resolve(drawing.drawn)
      .then(async (last) => {
        last?.finalize();
        const result = await embed(element("div"), complete, width);
        node.view = result.view;
        fill(target, result.view.container());
        buttons.ariaLabel = title();
        target.ariaLabel = `${title()}. The arrow keys go through its values.`;
        showValues(target, readout);
        return result;
      })
      .catch((error) => {
        console.error(error);
        fill(target, notice(`This chart could not be drawn: ${error.message}`));
      });
    return drawing.drawn;
  };
  drawing.observer = new ResizeObserver(drawing.draw);
  drawing.observer.observe(target);
  drawings.add(drawing);
  return node;
}

// Waits for the charts on the page, and frees those that have left it.
async function settleCharts() {
  for (const drawing of [...drawings]) {
    const drawn = await drawing.draw();
    if (drawing.node.isConnected || drawing.width === 0 || !drawings.delete(drawing)) continue;
    drawing.observer.disconnect();
    drawn?.finalize();
  }
}

function embed(target, spec, width, context) {
  return vegaEmbed(target, fitted(JSON.parse(JSON.stringify(spec)), width, context), {
    mode: "vega-lite",
    renderer: "svg",
    actions: false,
    tooltip: () => {},
    expressionFunctions: { wrap },
    logLevel: 1, // Errors only: Vega warns of every layer that has no rows.
  });
}

// The lines of a text, or of a list of texts, that fit into a width.
const ruler = document.createElement("canvas").getContext("2d");
function wrap(text, width, size = 11) {
  ruler.font = `${size}px Helvetica, Arial, "Liberation Sans", sans-serif`;
  const fits = (line) => ruler.measureText(line).width <= width;
  return present([text]).flatMap((part) => {
    const lines = [""];
    const words = String(part).split(/(?<= )(?!%)/);
    for (const piece of words.flatMap((word) => (fits(word) ? [word] : [...word]))) {
      if (fits((lines.at(-1) + piece).trimEnd())) lines[lines.length - 1] += piece;
      else lines.push(piece);
    }
    return lines.map((line) => line.trim());
  });
}

// The chart at this width. Long titles and labels go onto more lines, and none is cut.
function fitted(spec, width, context = []) {
  const expression = (text) => text.signal ?? text.expr ?? JSON.stringify(text);
  const wrapped = (texts, room, size) => ({
    signal: `wrap([${present([texts]).map(expression)}], ${Math.floor(room)}, ${size})`,
  });
  const title = typeof spec.title === "string" ? { text: spec.title } : spec.title;
  const subtitle = present([context, title?.subtitle]);
  spec.title = title && {
    ...title,
    frame: "bounds",
    text: wrapped(title.text, width - 24, 15.5),
    subtitle: subtitle.length > 0 ? wrapped(subtitle, width - 24, 11) : undefined,
  };
  let labels = 60;
  const encodings = (part) => [part.encoding ?? {}, ...(part.layer ?? []).flatMap(encodings)];
  for (const { y } of encodings(spec)) {
    if (y?.type !== "nominal" || y.axis === null) continue;
    labels = Math.floor(0.42 * width);
    y.axis = { ...y.axis, labelLimit: 0, labelExpr: `wrap(datum.label, ${labels})` };
    y.axis.labelOffset = { expr: `6 - 6 * length(wrap(datum.label, ${labels}))` };
    y.axis.labelLineHeight = 12;
    const texts = Object.values(spec.datasets).flatMap((rows) => rows.map((row) => row[y.field]));
    const lines = Math.max(1, ...texts.map((text) => wrap(text, labels).length));
    if (spec.height?.step) spec.height = { step: Math.max(spec.height.step, 12 * lines + 5) };
  }
  for (const { x, ...channels } of encodings(spec)) {
    const text = x?.axis?.title ?? x?.title;
    if (text && x.axis !== null)
      x.axis = { ...x.axis, title: wrapped(text, width - labels - 50, 12) };
    for (const channel of ["color", "fill", "shape"].map((name) => channels[name])) {
      if (channel?.type !== "nominal" || channel.legend === null) continue;
      const labelExpr = `wrap(${channel.legend?.labelExpr ?? "datum.label"}, ${width - 110})`;
      channel.legend = { orient: "bottom", direction: "vertical", ...channel.legend, labelExpr };
    }
  }
  for (const param of matching(spec.params, { name: "narrow" })) param.value = width < 480;
  return { ...spec, width, autosize: { type: "fit-x", contains: "padding" } };
}

function marksOf(group) {
  const inside = (mark) => (mark.marktype === "group" ? marksOf(mark) : [mark]);
  return group.items.flatMap((item) => item.items.flatMap(inside));
}

function titleOf(view) {
  const title = marksOf(view.scenegraph().root).find((mark) => mark.role === "title-text");
  return present([title?.items[0].text]).join(" ");
}

// The headings and rows of a chart. One that computes what it draws lists the fields to save in
// `usermeta.columns`, with their headings. Any other gives the rows that it was given.
function chartData(view, spec, values) {
  const columns = spec.usermeta?.columns;
  if (!columns) {
    const given = [...Object.values(spec.datasets), spec.data?.values ?? []].flat();
    const names = distinct(given.flatMap(Object.keys)).filter((name) => name !== "opens");
    return [names, ...given.map((row) => names.map((name) => row[name]))];
  }
  const kinds = { symbol: "point", line: "line", area: "band", rule: "interval", rect: "bar" };
  const lines = marksOf(view.scenegraph().root)
    .filter((mark) => mark.role === "mark" && kinds[mark.marktype])
    .flatMap((mark) => mark.items.filter((item) => item.description !== "guide"))
    .map(({ mark, datum }) => [kinds[mark.marktype], ...Object.keys(columns).map((n) => datum[n])]);
  const unit = catalogue.responses[values.response ?? "qu"].unit;
  const names = ["Drawn as", ...Object.values(columns).map((text) => text.replace("{unit}", unit))];
  const used = names.map((_, at) => lines.some((line) => line[at] != null));
  return [names, ...lines].map((line) => line.filter((_, at) => used[at]));
}

// The value under the pointer, the finger or the keyboard appears below the chart, covering nothing.
// A row with `opens` has the address of a page about it.
function showValues(target, readout) {
  const marks = [...target.querySelectorAll(".role-mark > *")].filter((m) => m.__data__?.tooltip);
  const ring = element("span", { class: "ring", hidden: true });
  const centre = (mark) => {
    const { x, y, width, height } = mark.getBoundingClientRect();
    return [x + width / 2, y + height / 2];
  };
  let current;

  function show(mark) {
    if (!mark || mark === current) return;
    current = mark;
    const { tooltip, datum } = mark.__data__;
    const parts = Object.entries(typeof tooltip === "object" ? tooltip : { Value: tooltip })
      .filter(([, value]) => !["", "null", "undefined", "NaN"].includes(String(value)))
      .map(([name, value]) => element("span", {}, `${name} `, bold(String(value)), " "));
    fill(readout, parts, datum.opens && element("a", { href: datum.opens }, "Open"));
    const [[x, y], frame] = [centre(mark), target.getBoundingClientRect()];
    ring.style.translate = `${x - frame.x}px ${y - frame.y}px`;
    ring.hidden = mark.__data__.mark.marktype === "line";
  }

  function nearest({ target: under, clientX, clientY }) {
    let [best, least] = [marks.includes(under) && under, REACH_PX];
    for (const mark of marks) {
      const [x, y] = centre(mark);
      const distance = Math.hypot(x - clientX, y - clientY);
      if (distance < least) [best, least] = [mark, distance];
    }
    return best;
  }

  function open() {
    const { opens } = current?.__data__.datum ?? {};
    if (opens) location.hash = opens;
  }

  target.append(ring);
  target.tabIndex = marks.length > 0 ? 0 : -1;
  fill(readout, marks.length > 0 && "Point at a mark, or tap it, to read its values.");
  target.onpointermove = target.onpointerdown = (event) => show(nearest(event));
  target.onclick = (event) => event.pointerType === "mouse" && nearest(event) && open();
  target.onkeydown = (event) => {
    const step = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[event.key];
    if (event.key === "Enter") open();
    if (!step || event.altKey) return;
    event.preventDefault();
    show(marks.at((marks.indexOf(current) + step) % marks.length));
  };
}
