// The floor. Nobody tells the daemon where APs are, so their names label the places where they were chosen.

import { apOf, colour, roundStep, runs, short, svg, ticks } from "./parts.js";

const MARGIN = 26;
const LEAST_SPAN_M = 4;
const JUMP_M = 3;
const FEW_CLIENTS = 8;

let bounds = null;

// The frame grows at once but shrinks only when mostly empty, so that the floor holds still.
function frame(points) {
  bounds = [0, 1].map((axis) => {
    const values = points.map((point) => point[axis]);
    const [low, high] = [Math.floor(Math.min(...values) - 0.5), Math.ceil(Math.max(...values) + 0.5)];
    const [oldLow, oldHigh] = bounds?.[axis] ?? [low, high];
    const grown = [Math.min(low, oldLow), Math.max(high, oldHigh)];
    return grown[1] - grown[0] > 4 * Math.max(high - low, LEAST_SPAN_M) ? [low, high] : grown;
  });
  return bounds;
}

function grid(width, height, scale, [midX, midY], place) {
  const step = roundStep(55 / scale);
  const [halfX, halfY] = [(width - MARGIN) / 2 / scale, (height - MARGIN) / 2 / scale];
  const label = (value) => String(Number(value.toPrecision(12)));
  return [
    ...ticks(midX - halfX, midX + halfX - 8 / scale, step).flatMap((x_m) => {
      const [x] = place([x_m, 0]);
      return [
        svg("path", { class: "grid", d: `M${x} 0V${height - MARGIN}` }),
        svg("text", { class: "tick middle", x, y: height - 8 }, label(x_m)),
      ];
    }),
    ...ticks(midY - halfY, midY + halfY - 8 / scale, step).flatMap((y_m) => {
      const [, y] = place([0, y_m]);
      return [
        svg("path", { class: "grid", d: `M${MARGIN} ${y}H${width}` }),
        svg("text", { class: "tick end", x: MARGIN - 6, y: y + 4 }, label(y_m)),
      ];
    }),
  ];
}

// A step is [x_m, y_m, ap]. Each stretch on one AP starts where the last ended, unless the client jumped.
function stretches(steps) {
  return runs(steps, (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]) < JUMP_M).flatMap((walk) =>
    runs(walk, (a, b) => a[2] === b[2]).map((run, i, all) => ({
      ap: run[0][2],
      steps: [i ? all[i - 1].at(-1) : run[0], ...run],
    })),
  );
}

// Gives a function that labels a point on the free side that hides fewest `marks`, or not at all.
function labeller(width, height, marks) {
  const taken = [];
  return (text, [x, y], style) => {
    const w = 7.5 * text.length + 4;
    const sides = [[x + 12, y - 6], [x - 12 - w, y - 6], [x + 12, y + 16], [x - 12 - w, y + 16]];
    sides.push([x - w / 2, y - 14], [x - w / 2, y + 24]);
    const hides = ([left, base]) =>
      marks.filter(([mx, my]) => mx > left - 5 && mx < left + w + 5 && my > base - 16 && my < base + 7).length;
    const free = sides.sort((a, b) => hides(a) - hides(b)).find(
      ([left, base]) =>
        left > MARGIN && left + w < width && base > 14 && base < height - MARGIN &&
        taken.every((box) => left > box.right || left + w < box.left || Math.abs(base - box.base) > 15),
    );
    if (!free) return [];
    taken.push({ left: free[0], right: free[0] + w, base: free[1] });
    return [svg("text", { class: `label ${style}`, x: free[0], y: free[1] }, text)];
  };
}

export function drawMap(node, clients, selected) {
  const located = clients.filter((client) => client.decision?.position);
  const others = located.filter((client) => client.name !== selected.name);
  const own = located.filter((client) => client.name === selected.name);
  const trail = selected.past.trail;
  const points = [...trail, ...located.map((client) => client.decision.position)];
  node.toggleAttribute("hidden", !points.length);
  if (!points.length) return;

  const { width, height } = node.getBoundingClientRect();
  const [spanX, spanY] = frame(points).map(([low, high]) => Math.max(high - low, LEAST_SPAN_M));
  const middle = bounds.map(([low, high]) => (low + high) / 2);
  const scale = Math.min((width - MARGIN) / spanX, (height - MARGIN) / spanY);
  const place = ([x_m, y_m]) => [
    (width + MARGIN) / 2 + (x_m - middle[0]) * scale,
    (height - MARGIN) / 2 - (y_m - middle[1]) * scale,
  ];
  const line = ({ ap, steps }, style, opacity) =>
    svg("polyline", { class: `${style} ${colour(ap)}`, points: steps.map(place).join(" "), opacity });
  const dot = (client, r, style) => {
    const [cx, cy] = place(client.decision.position);
    const title = svg("title", {}, `${client.name}: ${apOf(client) ?? "no link"}`);
    return svg("circle", { class: `${style} ${colour(apOf(client))}`, cx, cy, r, "data-client": client.name }, title);
  };

  const walked = stretches(trail);
  const longest = new Map(walked.toSorted((a, b) => a.steps.length - b.steps.length).map((s) => [s.ap, s.steps]));
  const spots = new Map([...longest].map(([ap, steps]) => [ap, steps[steps.length >> 1]]));
  for (const client of others) if (!spots.has(apOf(client))) spots.set(apOf(client), client.decision.position);
  const label = labeller(width, height, points.map(place));
  const named = others.length < FEW_CLIENTS ? [...own, ...others] : own;

  node.replaceChildren(
    ...grid(width, height, scale, middle, place),
    ...others.flatMap((client) => stretches(client.tail).map((stretch) => line(stretch, "tail", 0.4))),
    ...walked.map((stretch, i) => line(stretch, "trail", 0.45 + (0.55 * (i + 1)) / walked.length)),
    ...others.map((client) => dot(client, 5.5, "dot")),
    ...own.map((client) => dot(client, 8, "dot own")),
    ...named.flatMap((client) => label(short(client.name), place(client.decision.position), "name")),
    ...[...spots].flatMap(([ap, spot]) => label(short(ap ?? "no link"), place(spot), colour(ap))),
  );
}
