// Draws the main map. A place is in the units of `map.size`, from the top left; a camera has the
// screen's pixels for one unit, and where the origin lands.
const FADED = "#d5dae0";
const UNSERVED = "#9aa5b1";
const MISSED = "#c62f2f";
const SUPPLIER = "#ffd54a";
const CHOSEN_RADIUS = 12;
const NUMBERED_RADIUS = 7.5;
const MOST_ROUND_POINTS = 6000; // with more in view, the canvas's own circles are too slow
const MOST_LINKS = 1500;

function onScreen({ scale, left, top }, x, y) {
  return [x * scale + left, y * scale + top];
}

// A line is its first place and then the steps between its places, as [x, y, dx, dy, ...].
function pathOf(lines) {
  const path = new Path2D();
  for (const steps of lines) {
    let [x, y] = steps;
    path.moveTo(x, y);
    for (let at = 2; at < steps.length; at += 2) path.lineTo((x += steps[at]), (y += steps[at + 1]));
  }
  return path;
}

function drawLayer(pen, camera, layer, opacity = 1, dashes = []) {
  layer.path ??= pathOf(layer.lines);
  pen.save();
  pen.transform(camera.scale, 0, 0, camera.scale, camera.left, camera.top);
  pen.globalAlpha = opacity;
  if (layer.fill) {
    pen.fillStyle = layer.fill;
    pen.fill(layer.path, "evenodd");
  }
  if (layer.stroke) {
    pen.strokeStyle = layer.stroke;
    pen.lineWidth = layer.width / camera.scale;
    pen.lineJoin = "round";
    pen.setLineDash(dashes.map((pixels) => pixels / camera.scale));
    pen.stroke(layer.path);
  }
  pen.restore();
}

// Markers grow a little as the map is enlarged, since there is room for them.
function pointRadius(map, camera, point) {
  const grown = Math.min(0.55 * Math.log2(camera.zoom), 3);
  return map.points.radius[point] * camera.markers + grown;
}

// Returns them heaviest first.
function pointsInView(map, camera, margin = 20) {
  const { x, y } = map.points;
  const { scale, left, top, width, height } = camera;
  const found = [];
  for (const point of map.heaviestFirst) {
    const across = x[point] * scale + left;
    const down = y[point] * scale + top;
    if (Math.min(across, width - across, down, height - down) > -margin) found.push(point);
  }
  return found;
}

// Writes small discs straight into the pixels of a scratch canvas, and lays that on the map.
function stampPoints(pen, map, camera, points, colourOf) {
  const { width, height } = pen.canvas;
  const density = width / camera.width;
  const image = new ImageData(width, height);
  const pixels = new Uint32Array(image.data.buffer);
  const packed = new Map();
  for (const point of points) {
    const colour = colourOf(point);
    if (!packed.has(colour)) {
      const bytes = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
      packed.set(colour, new Uint32Array(Uint8Array.of(...bytes, 230).buffer)[0]);
    }
    const value = packed.get(colour);
    const x = (map.points.x[point] * camera.scale + camera.left) * density - 0.5;
    const y = (map.points.y[point] * camera.scale + camera.top) * density - 0.5;
    const radius = Math.max(pointRadius(map, camera, point) * density, 0.75);
    const lastRow = Math.min(y + radius, height - 1);
    for (let row = Math.max(Math.ceil(y - radius), 0); row <= lastRow; row++) {
      const half = Math.sqrt(radius * radius - (row - y) * (row - y));
      const last = Math.min(x + half, width - 1);
      for (let at = Math.max(Math.ceil(x - half), 0); at <= last; at++) {
        pixels[row * width + at] = value;
      }
    }
  }
  const scratch = Object.assign(document.createElement("canvas"), { width, height });
  scratch.getContext("2d").putImageData(image, 0, 0);
  pen.drawImage(scratch, 0, 0, camera.width, camera.height);
}

function drawServedPoints(pen, map, camera, points, colourOf) {
  // Points come heaviest first, and the heavy ones are worth a smooth edge.
  const round = points.length > MOST_ROUND_POINTS ? 300 : points.length;
  pen.globalAlpha = 0.85;
  for (const point of points.slice(0, round)) {
    const place = onScreen(camera, map.points.x[point], map.points.y[point]);
    fillSector(pen, place, pointRadius(map, camera, point), 0, 1, colourOf(point));
  }
  pen.globalAlpha = 1;
  if (round < points.length) stampPoints(pen, map, camera, points.slice(round), colourOf);
}

function drawMissedPoints(pen, map, camera, points) {
  pen.beginPath();
  for (const point of points.filter((one) => map.points.missed[one])) {
    const [x, y] = onScreen(camera, map.points.x[point], map.points.y[point]);
    const arm = Math.min(Math.max(pointRadius(map, camera, point), 2), 6);
    for (const slant of [arm, -arm]) {
      pen.moveTo(x - arm, y - slant);
      pen.lineTo(x + arm, y + slant);
    }
  }
  Object.assign(pen, { strokeStyle: MISSED, lineWidth: 1 });
  pen.stroke();
}

function drawSharedPoint(pen, map, camera, point) {
  const place = onScreen(camera, map.points.x[point], map.points.y[point]);
  const radius = Math.max(pointRadius(map, camera, point), 5);
  fillSector(pen, place, radius + 1.2, 0, 1, INK);
  let done = 0;
  for (const [center, percent] of map.shared[point]) {
    fillSector(pen, place, radius, done, (done += percent / 100), map.centers[center].colour);
  }
}

function drawLinksOf(pen, map, camera, points, chosen, opacity) {
  pen.globalAlpha = opacity;
  for (const point of points) {
    const from = [map.points.x[point], map.points.y[point]];
    for (const [center] of partsOf(map, point)) {
      const { x, y, colour } = map.centers[center];
      const wraps = map.wrapWidth !== null && Math.abs(x - from[0]) > map.wrapWidth / 2;
      if (wraps || (chosen !== null && center !== chosen)) continue;
      strokePath(pen, [onScreen(camera, ...from), onScreen(camera, x, y)], colour, 1);
    }
  }
  pen.globalAlpha = 1;
}

function siteRadius(map, camera) {
  return map.siteRadius * camera.markers + Math.min(0.5 * Math.log2(camera.zoom), 3);
}

function drawClosedSites(pen, map, camera) {
  const radius = siteRadius(map, camera);
  pen.beginPath();
  map.sites.x.forEach((across, site) => {
    const [x, y] = onScreen(camera, across, map.sites.y[site]);
    if (x < -9 || y < -9 || x > camera.width + 9 || y > camera.height + 9) return;
    pen.moveTo(x, y - radius);
    for (const [dx, dy] of [[1, 0], [0, 1], [-1, 0], [0, -1]]) {
      pen.lineTo(x + dx * radius, y + dy * radius);
    }
  });
  Object.assign(pen, { fillStyle: "white", strokeStyle: "#52606d", lineWidth: 1 });
  pen.fill();
  pen.stroke();
}

// Large enough to show round a centre that stands on it, as many do.
function supplierRadius(map, camera) {
  return (map.suppliers.x.length > 25 ? 0.8 : 2.6) * Math.max(centerRadius(map, camera), NUMBERED_RADIUS);
}

function drawSuppliers(pen, map, camera, chosen) {
  map.centers.forEach(({ leg }, center) => {
    if (leg) drawLayer(pen, camera, leg, chosen === null || center === chosen ? 0.9 : 0.2, [7, 4]);
  });
  const radius = supplierRadius(map, camera);
  map.suppliers.x.forEach((across, supplier) => {
    const [x, y] = onScreen(camera, across, map.suppliers.y[supplier]);
    const corners = [0, 1, 2, 3].map((at) => (at * TURN) / 3);
    strokePath(pen, corners.map((to) => [x + radius * Math.sin(to), y - radius * Math.cos(to)]), INK, 2);
    pen.fillStyle = SUPPLIER;
    pen.fill();
  });
}

function drawBlamedPoints(pen, map, camera) {
  pen.beginPath();
  for (const point of map.blamed) {
    const [x, y] = onScreen(camera, map.points.x[point], map.points.y[point]);
    const radius = pointRadius(map, camera, point) + 4;
    pen.moveTo(x + radius, y);
    pen.arc(x, y, radius, 0, TURN);
  }
  Object.assign(pen, { strokeStyle: MISSED, lineWidth: 2 });
  pen.stroke();
}

function centerRadius(map, camera) {
  const radius = map.centerRadius * camera.markers + 0.8 * Math.log2(camera.zoom);
  return Math.min(Math.max(radius, map.numbered ? NUMBERED_RADIUS : 0), 10);
}

function drawMapCenters(pen, map, camera, chosen) {
  const order = [...map.centers.keys()].filter((center) => center !== chosen);
  for (const number of chosen === null ? order : [...order, chosen]) {
    const { x, y, colour, textColour, existing } = map.centers[number];
    const radius = number === chosen ? CHOSEN_RADIUS : centerRadius(map, camera);
    const label = radius >= NUMBERED_RADIUS ? String(number) : null;
    pen.globalAlpha = chosen === null || number === chosen ? 1 : 0.6;
    drawCenter(pen, onScreen(camera, x, y), radius, colour, existing, label, textColour);
  }
  pen.globalAlpha = 1;
}

function drawScaleBar(pen, map, camera) {
  const most = (120 / camera.scale) * map.unitLength;
  const power = 10 ** Math.floor(Math.log10(most));
  const length = power * [5, 2, 1].find((step) => step * power <= most * 1.000001);
  const [left, bottom] = [14, camera.height - 14];
  const right = left + (length / map.unitLength) * camera.scale;
  const corners = [[left, bottom - 5], [left, bottom], [right, bottom], [right, bottom - 5]];
  Object.assign(pen, { font: "12px sans-serif", textAlign: "left", textBaseline: "bottom" });
  const label = [`${written(length)}${map.unit}`, left + 5, bottom - 3];
  strokePath(pen, corners, "white", 4);
  pen.strokeText(...label);
  strokePath(pen, corners, INK, 1.2);
  pen.fillStyle = INK;
  pen.fillText(...label);
}

// `chosen` is a centre's number or null, and `members` are the points that it serves.
function drawMap(pen, map, camera, chosen, members) {
  pen.clearRect(0, 0, camera.width, camera.height);
  for (const layer of map.layers) drawLayer(pen, camera, layer);
  map.centers.forEach(({ reach }, center) => {
    if (reach) drawLayer(pen, camera, reach, chosen === null ? 0.7 : center === chosen ? 1 : 0.15);
  });
  let points = pointsInView(map, camera);
  const shared = Object.keys(map.shared).map(Number);
  if (chosen !== null) {
    drawServedPoints(pen, map, camera, points.filter((p) => !isServedBy(map, p, chosen)), () => FADED);
    points = points.filter((point) => isServedBy(map, point, chosen));
    if (members.length <= MOST_LINKS) drawLinksOf(pen, map, camera, members, chosen, 0.35);
  } else {
    drawLinksOf(pen, map, camera, map.linked ? map.points.x.keys() : shared, null, 0.45);
  }
  const colourOf = (point) => map.centers[chosen ?? map.points.center[point]]?.colour ?? UNSERVED;
  drawServedPoints(pen, map, camera, points, colourOf);
  if (map.points.missed) drawMissedPoints(pen, map, camera, points);
  drawClosedSites(pen, map, camera);
  for (const point of shared) {
    if (chosen === null || isServedBy(map, point, chosen)) drawSharedPoint(pen, map, camera, point);
  }
  drawBlamedPoints(pen, map, camera);
  drawSuppliers(pen, map, camera, chosen);
  drawMapCenters(pen, map, camera, chosen);
  drawLabels(pen, map, camera, points, chosen);
  if (map.unitLength) drawScaleBar(pen, map, camera);
}
