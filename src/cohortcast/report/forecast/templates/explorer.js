// Finds a series among those that packing.py wrote, unpacks it and shows it.

const byId = (id) => document.getElementById(id);
const settings = JSON.parse(byId("settings").textContent);
const packed = JSON.parse(byId("packed").textContent);
const MOST_MATCHES = 100;

function inflate(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")));
}

async function unpack(position) {
  const { past, tested, horizon, levels, block, blocks } = packed;
  const bytes = new Uint8Array(await inflate(blocks[Math.floor(position / block)]).arrayBuffer());
  const plane = bytes.length / 3;
  const future = horizon * (1 + 2 * levels.length);
  let at = (position % block) * (3 + past + tested + future);
  const next = () => {
    const code = bytes[at] + 256 * bytes[plane + at] + 65536 * bytes[2 * plane + at];
    at += 1;
    return code === 0 ? NaN : code % 2 ? (code - 1) / 2 : -code / 2;
  };
  const part = (length) => {
    const power = next();
    return Array.from({ length }, () => Number(`${next()}e${power}`));
  };
  const [actual, backtest, ahead] = [part(past), part(tested), part(future)];
  const column = (number) => ahead.slice(number * horizon, (number + 1) * horizon);
  const intervals = levels.map((level, k) => [level, column(2 * k + 1), column(2 * k + 2)]);
  const start = actual.findIndex(Number.isFinite);
  return { actual: actual.slice(start), backtest, forecast: column(0), intervals };
}

function marksOf({ actual, backtest, forecast, intervals }) {
  const { colours } = settings;
  const blank = (length) => Array(length).fill(NaN);
  const before = (y) => [...[...blank(actual.length), ...y].slice(-actual.length), ...blank(forecast.length)];
  const after = (y) => [...blank(actual.length - 1), actual.at(-1), ...y];
  const marks = [{ kind: "line", label: "Actual", colour: colours.actual, y: before(actual) }];
  if (backtest.some(Number.isFinite)) {
    marks.push({ kind: "dashed", label: "Backtest", colour: colours.backtest, y: before(backtest) });
  }
  if (forecast.some(Number.isFinite)) {
    const future = { colour: colours.forecast, isFuture: true };
    marks.push({ ...future, kind: "line", label: "Forecast", y: after(forecast) });
    for (const [level, low, high] of intervals) {
      marks.push({ ...future, kind: "band", label: `${level}% interval`, y: after(low), top: after(high) });
    }
  }
  return marks;
}

function factsOf(index, position) {
  const percent = (share) => `${(100 * share).toFixed(1)}%`;
  const [error, naive] = [index.errors?.[position], index.naiveErrors?.[position]];
  const total = index.totals?.[position];
  const facts = [];
  if (index.cohorts) facts.push(`Cohort ${settings.cohorts[index.cohorts[position]]}`);
  if (total != null) facts.push(`Next ${settings.horizon}: ${number(total, 4, 1e4)} in total`);
  if (error != null) {
    facts.push(`Backtest error ${percent(error)}${naive == null ? "" : ` (seasonal naive: ${percent(naive)})`}`);
  }
  if (index.notes?.[position]) facts.push(index.notes[position]);
  return facts.join(" · ");
}

function fillTable(labels, { forecast, intervals }) {
  const row = (tag, first, ...cells) =>
    element("tr", {}, element("th", {}, first), ...cells.map((cell) => element(tag, {}, cell)));
  const ranges = (step) => intervals.map(([, low, high]) => `${number(low[step])} to ${number(high[step])}`);
  byId("series-table").replaceChildren(
    element("thead", {}, row("th", "Time", "Forecast", ...intervals.map(([level]) => `${level}% interval`))),
    element("tbody", {}, ...forecast.map((y, step) => row("td", labels[step], number(y), ...ranges(step)))),
  );
  byId("numbers").hidden = !forecast.some(Number.isFinite);
}

async function explore() {
  const index = await inflate(packed.index).json();
  const lowerIds = index.ids.map((id) => id.toLowerCase());
  let chosen = 0;

  async function show(position) {
    chosen = position;
    for (const button of byId("matches").children) {
      button.setAttribute("aria-current", Number(button.value) === position);
    }
    const series = await unpack(position);
    if (chosen !== position) return;
    const [past, end, marks] = [series.actual.length, index.ends[position] + 1, marksOf(series)];
    const labels = index.labels.slice(end - past, end + packed.horizon);
    drawChart(byId("series-chart"), labels, marks, past - 1);
    fillTable(labels.slice(past), series);
    const key = ({ kind, colour, label }) =>
      element("li", {}, element("i", { className: kind, style: `color:${colour}` }), label);
    byId("series-legend").replaceChildren(...marks.map(key));
    byId("series-facts").textContent = factsOf(index, position);
    byId("series-name").textContent = byId("series-chart").ariaLabel = index.ids[position];
  }

  function matches() {
    const query = byId("search").value.trim().toLowerCase();
    const [words, cohort] = [query.split(/\s+/), byId("cohort").value];
    const [exact, others] = [[], []];
    lowerIds.forEach((id, position) => {
      if (cohort && index.cohorts[position] !== Number(cohort)) return;
      if (words.every((word) => id.includes(word))) (id === query ? exact : others).push(position);
    });
    return exact.concat(others);
  }

  function choice(position) {
    const name = index.ids[position];
    const button = element("button", { value: position, title: name, onclick: () => show(position) }, name);
    if (index.cohorts) {
      const colour = settings.cohortColours[index.cohorts[position]] ?? settings.colours.muted;
      button.prepend(element("i", { style: `background:${colour}` }));
    }
    return button;
  }

  function search() {
    const found = matches();
    byId("matches").replaceChildren(...found.slice(0, MOST_MATCHES).map(choice));
    byId("matches").scrollTop = 0;
    const shown = found.length > MOST_MATCHES ? `The ${MOST_MATCHES} largest of ` : "";
    byId("match-count").textContent = found.length ? `${shown}${number(found.length, 9)} series` : "No series matches";
    if (found.length) show(found[0]);
  }

  function filter(query, cohort) {
    byId("search").value = query;
    byId("cohort").value = cohort;
    search();
  }

  byId("search").oninput = byId("cohort").onchange = search;
  for (const link of document.querySelectorAll("[data-cohort]")) {
    link.onclick = () => filter("", link.dataset.cohort);
  }
  for (const link of document.querySelectorAll("[data-series]")) {
    const position = Number(link.dataset.series);
    link.onclick = () => {
      filter(index.ids[position], "");
      show(position);
    };
  }
  search();
}

explore();
