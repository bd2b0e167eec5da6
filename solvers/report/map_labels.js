// Writes names on the map: centres' and suppliers' first, then the heaviest points' that fit.
const ALL_NAMED = 20; // With no more points in view, each one that fits is named.
const MOST_TRIED = 400;
const LINE = 14; // pixels

function labelWriter(pen, camera, taken) {
  const isFree = ([left, top, right, bottom]) =>
    left >= 0 && top >= 0 && right <= camera.width && bottom <= camera.height &&
    taken.every((box) => right < box[0] || left > box[2] || bottom < box[1] || top > box[3]);
  Object.assign(pen, { textAlign: "left", textBaseline: "middle", lineJoin: "round" });
  Object.assign(pen, { fillStyle: INK, strokeStyle: "#ffffffdd", lineWidth: 3 });
  // Tries the right of a mark, its left, above and below, and tells whether there was room.
  return (name, [x, y], radius) => {
    if (!name || x < 0 || y < 0 || x > camera.width || y > camera.height) return false;
    const text = name.length > 28 ? `${[...name].slice(0, 27).join("")}…` : name;
    const width = pen.measureText(text).width;
    // The second round steps clear of a centre that stands on the mark.
    const starts = [radius + 3, radius + 3 + LINE / 2].flatMap((off) => [
      [x + off, y], [x - off - width, y],
      [x - width / 2, y - off - LINE / 2], [x - width / 2, y + off + LINE / 2],
    ]);
    const boxOf = ([left, middle]) => [left, middle - LINE / 2, left + width, middle + LINE / 2];
    const start = starts.find((one) => isFree(boxOf(one)));
    if (!start) return false;
    taken.push(boxOf(start));
    pen.strokeText(text, ...start);
    pen.fillText(text, ...start);
    return true;
  };
}

// `points` are those to name if there is room, heaviest first.
function drawLabels(pen, map, camera, points, chosen) {
  const inView = ({ place: [x, y] }) => x >= 0 && y >= 0 && x <= camera.width && y <= camera.height;
  const suppliers = map.suppliers.lines.map(([name], at) => ({
    name,
    place: onScreen(camera, map.suppliers.x[at], map.suppliers.y[at]),
    radius: 0.75 * supplierRadius(map, camera),
  }));
  const centers = map.centers.map(({ name, x, y }, center) => ({
    name,
    place: onScreen(camera, x, y),
    radius: 1.3 * (center === chosen ? CHOSEN_RADIUS : centerRadius(map, camera)),
  }));
  for (const center of centers) { // A supplier's name serves a centre that stands on it too.
    const [x, y] = center.place;
    const isUnder = ({ name, place, radius }) =>
      center.name.endsWith(name) && Math.hypot(place[0] - x, place[1] - y) < radius;
    if (suppliers.some(isUnder)) center.name = "";
  }
  const marks = [...centers, ...suppliers].filter(inView);
  const taken = marks.map(({ place: [x, y], radius: r }) => [x - r, y - r, x + r, y + r]);
  const write = labelWriter(pen, camera, taken);
  const room = (camera.width * camera.height) / 14_000; // names, before they hide the map
  const named = new Set();
  pen.font = "600 12px sans-serif";
  for (const { name, place, radius } of marks.length <= room ? marks : []) {
    if (!named.has(name) && write(name, place, radius)) named.add(name);
  }
  pen.font = "11.5px sans-serif";
  let left = room * Math.min(0.25 + Math.log2(camera.zoom) / 4, 1);
  // Among many points of equal weight, none has a better claim to a name than another.
  if (points.length <= ALL_NAMED) left = ALL_NAMED;
  else if (!map.points.weight && points.length > 2 * room) left = 0;
  const blamed = map.blamed.length <= ALL_NAMED ? map.blamed : [];
  left += blamed.length;
  for (const point of new Set([...blamed, ...points.slice(0, MOST_TRIED)])) {
    if (left < 1) break;
    const [name, place] = [map.points.name[point], onScreen(camera, map.points.x[point], map.points.y[point])];
    const radius = pointRadius(map, camera, point) + 4 * blamed.includes(point);
    if (!named.has(name) && write(name, place, radius)) left--;
  }
}
