// Puts a map together from its packed parts. See explorer.py for what they hold.
async function unpacked(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream).json();
}

// Returns a function from a result's label to its map, or to null if the page had no room for it.
function mapsIn(root) {
  const { recipes, parts } = JSON.parse(root.querySelector("script").textContent);
  const opened = [];
  const open = (part) => (opened[part] ??= unpacked(parts[part]));
  return async (label) => {
    if (!Object.hasOwn(recipes, label)) return null;
    const [ground, roads, places, demand, plan] = await Promise.all(
      ["ground", "roads", "places", "demand", "plan"].map((name) => open(recipes[label][name])),
    );
    const points = { ...places, ...demand, ...plan.service };
    const heaviestFirst = [...points.x.keys()];
    if (points.weight) heaviestFirst.sort((a, b) => points.weight[b] - points.weight[a]);
    const layers = [...ground.land, ...roads, ...plan.borders];
    return { ...ground, ...plan, ground, points, heaviestFirst, layers };
  };
}

// Returns [[centre, per cent, distance], ...] for a point; nothing if it is not served.
function partsOf(map, point) {
  if (map.points.center[point] < 0) return [];
  return map.shared[point] ?? [[map.points.center[point], 100, map.points.distance[point]]];
}

function isServedBy(map, point, center) {
  if (map.points.center[point] === center) return true;
  return map.shared[point]?.some(([other]) => other === center) ?? false;
}

function pointName(map, point) {
  return map.points.name[point] || `point ${map.points.row[point]}`;
}

function serviceLines(map, point) {
  return [
    ...partsOf(map, point).map(([center, percent, distance]) => {
      const share = percent < 100 ? `${percent}%: ` : "";
      return `${share}${written(distance)}${map.unit} from ${map.centers[center].title}`;
    }),
    ...(map.points.missed?.[point] ? [map.missedLabel] : []),
    ...(map.blamed.includes(point) ? [map.blamedLabel] : []),
  ];
}

// A mark is { kind, index }, of the kind "points", "centers", "sites" or "suppliers".
// Returns its place, its lines of text, and the centre that goes with it or null.
function describe(map, { kind, index }) {
  if (kind === "centers") {
    const { x, y, title, facts } = map.centers[index];
    return { x, y, lines: [title, ...facts], center: map.solved ? index : null };
  }
  const place = { x: map[kind].x[index], y: map[kind].y[index] };
  if (kind !== "points") return { ...place, lines: map[kind].lines[index], center: null };
  const amounts = ["weight", "load"].filter((field) => map.points[field]);
  const lines = [
    pointName(map, index),
    ...amounts.map((field) => `${field} ${written(map.points[field][index])}`),
    ...serviceLines(map, index),
  ];
  return { ...place, lines, center: map.points.center[index] < 0 ? null : map.points.center[index] };
}
