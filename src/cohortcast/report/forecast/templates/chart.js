"use strict";
// Draws the chosen series with the markup of the template's `chart` macro.

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function shape(tag, attributes) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return node;
}

function number(value, digits = 6, compactFrom = Infinity) {
  if (!Number.isFinite(value)) return "–";
  const size = Math.abs(value);
  const extreme = size >= 1e15 || (size > 0 && size < 1e-4);
  const notation = extreme ? "scientific" : size >= compactFrom ? "compact" : "standard";
  return (value + 0).toLocaleString("en", { notation, maximumSignificantDigits: digits });
}

function verticalAxis(marks) {
  const values = marks.flatMap((mark) => [...mark.y, ...(mark.top ?? [])]).filter(Number.isFinite);
  let low = Math.min(...values);
  let high = Math.max(...values);
  if (high - low <= 1e-9 * Math.abs(high)) {
    [low, high] = [Math.min(low, 0), Math.max(high, 0) || Number(low === 0)];
  } else if (low > 0 && low < high / 2) {
    low = 0;
  }
  const margin = 0.06 * (high - low);
  [low, high] = [low && low - margin, high + margin];
  const power = 10 ** Math.floor(Math.log10((high - low) / 4));
  const step = power * [1, 2, 5, 10].find((k) => (high - low) / (power * k) <= 6);
  const ticks = [];
  for (let k = Math.ceil(low / step); k * step <= high; k++) ticks.push(k * step);
  return { low, high, ticks };
}

function outline(mark, across, down) {
  const runs = [[]];
  mark.y.forEach((value, at) => (Number.isFinite(value) ? runs.at(-1).push(at) : runs.push([])));
  const points = (run, values) => run.map((at) => `${across(at)},${down(values[at])}`).join(" ");
  const ending = (run) => (mark.top ? ` ${points([...run].reverse(), mark.top)}Z` : "h0");
  return runs.map((run) => (run.length ? `M${points(run, mark.y)}${ending(run)}` : "")).join("");
}

// `marks` are {kind, label, colour, y, top}, with a value for each of `labels`.
function drawChart(box, labels, marks, now) {
  const { low, high, ticks } = verticalAxis(marks);
  const last = labels.length - 1;
  const across = (at) => (last ? (1000 * at) / last : 500);
  const down = (value) => (1000 * (high - value)) / (high - low);
  const svg = shape("svg", { viewBox: "0 0 1000 1000", preserveAspectRatio: "none" });
  if (now < last) {
    const x = across(now);
    svg.append(shape("rect", { class: "future", x, width: 1000 - x, height: 1000 }));
  }
  svg.append(shape("path", { class: "grid", d: ticks.map((y) => `M0,${down(y)}H1000`).join("") }));
  for (const mark of marks) {
    const d = outline(mark, across, down);
    svg.append(shape("path", { class: mark.kind, color: mark.colour, d }));
  }
  const plot = element("div", { className: "plot" }, svg);
  for (const y of ticks) {
    const style = `top:${down(y) / 10}%`;
    plot.append(element("span", { className: "y", style }, number(y, 8, Math.max(high, -low) >= 1e4 ? 1e3 : Infinity)));
  }
  for (const at of new Set([0, 1, 2, 3].map((third) => Math.round((third * last) / 3)))) {
    const style = `--at:${across(at) / 10}%`;
    plot.append(element("span", { className: "x long", style }, labels[at]));
  }
  box.replaceChildren(plot);
  followPointer(plot, labels, marks, now);
}

function followPointer(plot, labels, marks, now) {
  const cursor = element("div", { className: "cursor", hidden: true });
  const tip = element("div", { className: "tip", hidden: true });
  plot.append(cursor, tip);
  plot.onpointerleave = (event) => (cursor.hidden = tip.hidden = event.pointerType === "mouse");
  plot.onpointermove = plot.onpointerdown = (event) => {
    const { left, width } = plot.getBoundingClientRect();
    const last = labels.length - 1;
    const at = Math.max(0, Math.min(last, Math.round(((event.clientX - left) / width) * last)));
    const lines = marks
      .filter((mark) => Number.isFinite(mark.y[at]) && (at > now || !mark.isFuture))
      .map(({ label, y, top }) => `${label}: ${number(y[at])}${top ? ` to ${number(top[at])}` : ""}`);
    tip.textContent = [labels[at], ...lines].join("\n");
    cursor.hidden = tip.hidden = false;
    const x = last ? (width * at) / last : width / 2;
    cursor.style.left = `${x}px`;
    const beside = x > width / 2 ? x - tip.offsetWidth - 10 : x + 10;
    tip.style.left = `${Math.max(-40, Math.min(width - tip.offsetWidth, beside))}px`;
  };
}
