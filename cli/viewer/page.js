"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const BLUE = "#0072B2", ORANGE = "#D55E00", GREY = "#b5b5b5";
const VIRIDIS = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [240, 220, 30]];
const LOW_MV = -90, HIGH_MV = 0, RATE_WINDOW_MS = 250, ROWS_SHOWN = 200, MOST_GROUPS = 12;

const trace = (name) => data.traces.find((array) => array.name === name);
const endMs = Math.max(0, ...[...data.networks, ...data.traces].map(({ time }) => time.at(-1) ?? 0));
const nowMs = () => Number(byId("time").value);
const seconds = (times) => times.map((ms) => ms / 1000);
// Plotly reads tags in its labels.
const asText = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;");

function fill(id, names, chosen = 0) {
  byId(id).replaceChildren(...names.map((name, k) => new Option(name, k, false, k === chosen)));
}

function plot(id, lines, xaxis, yaxis, more = {}) {
  const axis = ({ title, ...rest }) => ({ title: { text: asText(title) }, automargin: true, zeroline: false, ...rest });
  const layout = { xaxis: axis(xaxis), yaxis: axis(yaxis), margin: { l: 60, r: 10, t: 10, b: 45 }, hovermode: "closest", showlegend: false };
  Plotly.react(id, lines, { ...layout, ...more }, { responsive: true, displaylogo: false, modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]] });
}

function cursor() {
  const at = nowMs() / 1000;
  return { shapes: [{ type: "line", x0: at, x1: at, yref: "paper", y0: 0, y1: 1, line: { color: ORANGE, width: 1.5 } }] };
}

const plotInTime = (id, lines, yaxis) => plot(id, lines, { title: "Time (s)", range: [0, endMs / 1000] }, yaxis, cursor());

// The cell

function colour(mv) {
  if (mv == null) return GREY;
  const at = Math.min(Math.max((mv - LOW_MV) / (HIGH_MV - LOW_MV), 0), 0.9999) * (VIRIDIS.length - 1), k = Math.floor(at);
  return `rgb(${VIRIDIS[k].map((from, c) => Math.round(from + (at - k) * (VIRIDIS[k + 1][c] - from)))})`;
}

function sampleNow({ time }) {
  const after = time.findIndex((ms) => ms >= nowMs());
  return after < 0 ? time.length - 1 : after;
}

const places = []; // each shape that has a voltage: its array, its column, and the attribute to colour

function addShape(tag, attributes, name, column, painted) {
  const shape = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [key, value] of Object.entries(attributes)) shape.setAttribute(key, value);
  byId("tree").append(shape);
  if (trace(name)?.values[column]) {
    shape.classList.add("place");
    shape.addEventListener("click", () => showTrace(data.traces.indexOf(trace(name)), column));
    places.push({ shape, name, column, painted });
  }
  return shape;
}

function drawTree({ branches, soma, sites, isStar }) {
  const points = [soma, ...branches.flatMap((branch) => branch.points)];
  const [left, right, top, bottom] = [([x]) => x, ([x]) => -x, ([, y]) => -y, ([, y]) => y].map(
    (edge) => points.reduce((least, point) => Math.min(least, edge(point)), Infinity));
  const unit = Math.max(-right - left, -bottom - top, 1) / 55, pad = 4 * unit;
  byId("tree").setAttribute("viewBox", [left - pad, top - pad, -right - left + 2 * pad, -bottom - top + 2 * pad].join(" "));
  branches.forEach(({ points, width }, k) => {
    const line = { points: points.map(([x, y]) => `${x},${-y}`).join(" "), stroke: GREY, "stroke-width": Math.min(2 + width, 6) };
    addShape("polyline", line, isStar ? "site_mv" : "branch_mv", k, "stroke");
  });
  const disc = ([x, y], r) => ({ cx: x, cy: -y, r, fill: GREY });
  addShape("circle", disc(soma, (isStar ? 4 : 1.4) * unit), "soma_mv", 0, "fill");
  sites.forEach((site, k) => addShape("circle", { ...disc(site, 1.2 * unit), id: `site${k + 1}` }, "site_mv", k, "fill"));
  sites.forEach(([x, y], k) => {
    addShape("text", { x: x + 1.3 * unit, y: -y - unit, "font-size": 2.2 * unit, "stroke-width": 0.5 * unit }).textContent = k + 1;
  });
  byId("scale").hidden = !places.length;
  byId("scale").firstElementChild.style.background = `linear-gradient(to right, ${VIRIDIS.map((rgb) => `rgb(${rgb})`)})`;
}

function paintTree() {
  const samples = new Map(data.traces.map((array) => [array.name, sampleNow(array)]));
  for (const { shape, name, column, painted } of places) {
    shape.setAttribute(painted, colour(trace(name).values[column][samples.get(name)]));
  }
}

// Spikes and traces

const network = () => data.networks[byId("network").value];
const cellAxis = (size) => ({ title: "Cell", range: [-1, size], ...(size < 8 && { dtick: 1 }) });

function showRaster() {
  const { cell, time, size } = network();
  const ticks = {
    x: time.flatMap((ms) => [ms / 1000, ms / 1000, null]),
    y: cell.flatMap((k) => [k - 0.4, k + 0.4, null]),
    mode: "lines",
    line: { color: "#1c1c1c", width: 1, simplify: false },
    hoverinfo: "x",
  };
  plotInTime("raster", [ticks], cellAxis(size));
}

function showProfile() {
  const { cell, time, size } = network(), rates = new Map([...new Set(cell)].map((k) => [k, 0]));
  const start = Math.max(0, Math.min(nowMs() - RATE_WINDOW_MS / 2, endMs - RATE_WINDOW_MS));
  cell.forEach((k, n) => {
    if (start <= time[n] && time[n] < start + RATE_WINDOW_MS) rates.set(k, rates.get(k) + 1000 / RATE_WINDOW_MS);
  });
  const bars = { x: [...rates.keys()], y: [...rates.values()], type: "bar", marker: { color: BLUE } };
  plot("profile", [bars], cellAxis(size), { title: `Rate over ${RATE_WINDOW_MS} ms (Hz)`, rangemode: "nonnegative" });
}

function showRate(chosen) {
  const { cell, time, name } = network(), own = time.filter((_, n) => cell[n] === chosen);
  const rates = own.slice(1).map((ms, n) => 1000 / (ms - own[n]));
  byId("trace-title").textContent = `Rate of cell ${chosen} in ${name}`;
  const dots = { x: seconds(own.slice(1)), y: rates, mode: "markers", marker: { color: BLUE, size: 4 } };
  plotInTime("trace", [dots], { title: "1 / interval (Hz)", rangemode: "tozero" });
}

function showBusiestCell() {
  const counts = new Map();
  for (const k of network().cell) counts.set(k, (counts.get(k) ?? 0) + 1);
  showRate([...counts].sort((a, b) => b[1] - a[1])[0]?.[0] ?? 0);
}

function showTrace(index, column) {
  const { name, label, columns, time, values } = data.traces[index];
  byId("array").value = index;
  fill("column", columns, column);
  byId("trace-title").textContent = columns.length > 1 ? `${label}: ${columns[column]}` : label;
  plotInTime("trace", [{ x: seconds(time), y: values[column], mode: "lines", line: { color: BLUE, width: 1.2 } }], { title: label });
  for (const place of places) place.shape.classList.toggle("chosen", place.name === name && place.column === column);
}

// Time

function showNow() {
  byId("now").textContent = `${(nowMs() / 1000).toFixed(2)} s`;
  paintTree();
  if (!byId("population").hidden) showProfile();
  for (const id of data.networks.length ? ["raster", "trace"] : ["trace"]) Plotly.relayout(id, cursor());
}

let player = null;

function togglePlay() {
  byId("play").textContent = player ? "Play" : "Pause";
  if (player) return void (player = clearInterval(player));
  if (nowMs() >= endMs - 1) byId("time").value = 0;
  let before = performance.now();
  player = setInterval(() => {
    byId("time").value = nowMs() + performance.now() - before;
    before = performance.now();
    showNow();
    if (nowMs() >= endMs - 1) togglePlay();
  }, 60);
}

function startCourse() {
  byId("course").hidden = false;
  byId("cell").hidden = !data.tree;
  byId("spikes").hidden = !data.networks.length;
  byId("population").hidden = !data.networks.some(({ size }) => size > 1);
  byId("trace-choice").hidden = !data.traces.length;
  Object.assign(byId("time"), { max: endMs, value: 0.6 * endMs, oninput: showNow });
  byId("play").onclick = togglePlay;
  if (data.tree) drawTree(data.tree);
  if (data.networks.length) {
    const counts = data.networks.map(({ size, time }) => size + time.length / 1e6); // the largest, and then the busiest
    fill("network", data.networks.map(({ name }) => name), counts.indexOf(Math.max(...counts)));
    showRaster();
    byId("raster").on("plotly_click", ({ points }) => showRate(Math.round(points[0].y) + 0));
    byId("network").onchange = () => [showRaster, showBusiestCell, showNow].forEach((show) => show());
  }
  fill("array", data.traces.map(({ label }) => label));
  byId("array").onchange = () => showTrace(Number(byId("array").value), 0);
  byId("column").onchange = () => showTrace(Number(byId("array").value), Number(byId("column").value));
  if (data.traces.length) showTrace(Math.max(data.traces.indexOf(trace("site_mv")), 0), 0);
  else showBusiestCell();
  showNow();
}

// Connections

function showConnections() {
  const { populations, sizes, source, target, weight } = data.connections[byId("projection").value];
  const known = weight.filter((ns) => ns != null);
  const scale = { color: weight, colorscale: "Viridis", cmin: 0, cmax: known.reduce((a, b) => Math.max(a, b), 1e-9), colorbar: { title: { text: "nS" } } };
  const marker = { symbol: "square", size: Math.min(Math.max(280 / Math.max(...sizes), 2), 24), ...(known.length ? scale : { color: BLUE }) };
  const [across, up] = ["Presynaptic", "Postsynaptic"].map((side, k) => ({ ...cellAxis(sizes[k]), title: `${side} cell of ${populations[k]}` }));
  plot("pairs", [{ x: source, y: target, text: weight.map((ns) => (ns == null ? "" : `${ns} nS`)), mode: "markers", marker }], across, up);
}

// Tables

const table = () => data.tables[byId("table").value];

function showTable() {
  const { columns, rows } = table();
  const line = (tag, values) => {
    const row = document.createElement("tr");
    for (const value of values) {
      const isFraction = typeof value === "number" && !Number.isInteger(value);
      row.appendChild(document.createElement(tag)).textContent = isFraction ? Number(value.toPrecision(5)) : value;
    }
    return row;
  };
  const rest = rows.length > ROWS_SHOWN ? [line("td", ["…"])] : [];
  byId("rows").replaceChildren(line("th", columns), ...rows.slice(0, ROWS_SHOWN).map((row) => line("td", row)), ...rest);
  const first = (names, otherwise) => names.map((name) => columns.indexOf(name)).find((k) => k >= 0) ?? otherwise;
  const x = first(["time_ms", "cell", "v_mv", "contrast"], 0);
  const isLabel = (k) => k !== x && new Set(rows.map((row) => row[k])).size <= Math.min(MOST_GROUPS, rows.length / 2);
  fill("x", columns, x);
  fill("y", columns, first(["memory_hz", "probability", "total_pa"], columns.length - 1));
  fill("group", ["none", ...columns], 1 + first(["amplitude", "condition", "dendrite", "inhibition"].filter((name) => isLabel(columns.indexOf(name))), -1));
  showChart();
}

function showChart() {
  const { columns, rows } = table(), [x, y, group] = ["x", "y", "group"].map((id) => Number(byId(id).value));
  const keys = [...new Set(rows.map((row) => row[group - 1]))], isGrouped = group > 0 && keys.length <= 4 * MOST_GROUPS;
  const plain = (value) => (typeof value === "string" ? asText(value) : value);
  const lines = (isGrouped ? keys : [null]).map((key, k) => {
    const own = isGrouped ? rows.filter((row) => row[group - 1] === key) : rows;
    const color = isGrouped ? colour(LOW_MV + (0.9 * (HIGH_MV - LOW_MV) * k) / Math.max(keys.length - 1, 1)) : BLUE;
    return { x: own.map((row) => plain(row[x])), y: own.map((row) => plain(row[y])), name: asText(key), mode: "markers", marker: { color, size: rows.length > 500 ? 4 : 7 } };
  });
  const legend = { title: { text: asText(columns[group - 1] ?? "") } };
  plot("chart", lines, { title: columns[x] }, { title: columns[y] }, { showlegend: isGrouped, legend });
}

if (endMs > 0) startCourse();
if (data.connections.length) {
  byId("wiring").hidden = false;
  fill("projection", data.connections.map(({ name }) => name));
  byId("projection").onchange = showConnections;
  showConnections();
}
if (data.tables.length) {
  byId("tables").hidden = false;
  fill("table", data.tables.map(({ name }) => name));
  byId("table").onchange = showTable;
  for (const id of ["x", "y", "group"]) byId(id).onchange = showChart;
  showTable();
}
