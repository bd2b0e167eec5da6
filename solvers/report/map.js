// Lets the reader explore the main map. Names only ever become `textContent`. Needs map_drawing.js.
const MOST_ZOOM = 5000;
const MOST_LISTED = 200;
const SLOW_FRAME = 25; // milliseconds; a slower map moves as a picture, and is redrawn at rest

async function unpacked(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream).json();
}

function element(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

function pointName(map, point) {
  return map.points.name[point] || `point ${map.points.row[point]}`;
}

function pointLines(map, point) {
  const amounts = ["weight", "load"].filter((field) => map.points[field]);
  const parts = partsOf(map, point);
  return [
    pointName(map, point),
    ...amounts.map((field) => `${field} ${written(map.points[field][point])}`),
    ...parts.map(([center, percent, distance]) => {
      const share = percent < 100 ? `${percent}%: ` : "";
      return `${share}${written(distance)}${map.unit} from ${map.centers[center].title}`;
    }),
    ...(map.points.missed?.[point] ? [map.missedLabel] : []),
  ];
}

// Returns the mark under the pointer, with its lines of text, or null. Centres lie on top.
function markAt(map, camera, x, y) {
  function nearest(xs, ys, radiusOf) {
    let best = null;
    for (let index = 0; index < xs.length; index++) {
      const across = xs[index] * camera.scale + camera.left - x;
      if (across > 40 || across < -40) continue;
      const apart = Math.hypot(across, ys[index] * camera.scale + camera.top - y);
      if (apart > 40 || apart > radiusOf(index) + 5 || (best && apart >= best.apart)) continue;
      best = { index, apart, radius: radiusOf(index), place: onScreen(camera, xs[index], ys[index]) };
    }
    return best;
  }
  const places = ["x", "y"].map((axis) => map.centers.map((center) => center[axis]));
  const center = nearest(...places, () => 1.2 * centerRadius(map, camera));
  const point = nearest(map.points.x, map.points.y, (index) => pointRadius(map, camera, index));
  if (center && (center.apart <= center.radius || !point)) {
    const { title, facts } = map.centers[center.index];
    return { ...center, center: center.index, lines: [title, ...facts] };
  }
  const site = nearest(map.sites.x, map.sites.y, () => siteRadius(map, camera));
  if (site && (!point || site.apart < point.apart)) {
    return { ...site, center: null, lines: map.sites.lines[site.index] };
  }
  if (!point) return null;
  const server = map.points.center[point.index];
  return { ...point, center: server < 0 ? null : server, lines: pointLines(map, point.index) };
}

function listMembers(panel, map, chosen, members) {
  const { title, facts, colour } = map.centers[chosen];
  panel.style.borderTopColor = colour;
  panel.querySelector("h3").textContent = title;
  panel.querySelector(".facts").textContent = facts.join("\n");
  const rows = members.map((point) => {
    const [, percent, distance] = partsOf(map, point).find(([center]) => center === chosen);
    const name = pointName(map, point) + (map.shared[point] ? ` (${percent}%)` : "");
    return { name, distance, weight: map.points.weight?.[point] };
  });
  rows.sort((a, b) => b.weight - a.weight || b.distance - a.distance);
  const lines = rows.slice(0, MOST_LISTED).map(({ name, weight, distance }) => {
    const line = document.createElement("tr");
    const numbers = weight === undefined ? [distance] : [weight, distance];
    line.append(...[name, ...numbers.map(written)].map((text) => element("td", text)));
    return line;
  });
  panel.querySelector("tbody").replaceChildren(...lines);
  panel.querySelector(".weight").hidden = !map.points.weight;
  const order = map.points.weight ? "heaviest" : "farthest";
  panel.querySelector(".caption").textContent =
    rows.length > MOST_LISTED ? `These are the ${MOST_LISTED} ${order}; assignments.csv has all.` : "";
  panel.querySelector(".members").scrollTop = 0;
}

// Calls `move(factor, x, y, dx, dy)` for drags and pinches, and `tap` or `hover` with a position.
function followPointers(canvas, { move, tap, hover }) {
  const down = new Map();
  let travel = 0;
  const middleAndSpan = () => {
    const [first, second = first] = down.values();
    const span = Math.hypot(first[0] - second[0], first[1] - second[1]);
    return [(first[0] + second[0]) / 2, (first[1] + second[1]) / 2, span];
  };
  canvas.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    travel = down.size ? Infinity : 0;
    down.set(event.pointerId, [event.offsetX, event.offsetY]);
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", ({ pointerId, offsetX, offsetY }) => {
    if (!down.has(pointerId)) return hover(offsetX, offsetY);
    const [x, y, span] = middleAndSpan();
    down.set(pointerId, [offsetX, offsetY]);
    const [newX, newY, newSpan] = middleAndSpan();
    travel += Math.hypot(newX - x, newY - y);
    move(span && newSpan ? newSpan / span : 1, x, y, newX - x, newY - y);
  });
  canvas.addEventListener("pointerup", ({ pointerId, offsetX, offsetY }) => {
    if (down.delete(pointerId) && travel < 5) tap(offsetX, offsetY);
  });
  canvas.addEventListener("pointercancel", ({ pointerId }) => down.delete(pointerId));
}

async function startMap(root) {
  const map = await unpacked(root.querySelector("script").textContent);
  const [canvas, tip, ring, panel, chooser] = ["canvas", ".tip", ".ring", "aside", "select"].map(
    (selector) => root.querySelector(selector),
  );
  const pen = canvas.getContext("2d");
  const still = document.createElement("canvas");
  const focus = { zoom: 1, x: map.size[0] / 2, y: map.size[1] / 2 };
  let [chosen, members] = [null, []];
  let [stillCamera, frame, rest] = [null, null, null];

  function camera() {
    const { clientWidth: width, clientHeight: height } = canvas;
    const scale = focus.zoom * Math.min(width / map.size[0], height / map.size[1]);
    const markers = Math.min(Math.max(Math.sqrt(width / 750), 0.8), 1.2);
    const [left, top] = [width / 2 - focus.x * scale, height / 2 - focus.y * scale];
    return { zoom: focus.zoom, scale, left, top, width, height, markers };
  }

  function draw() {
    const [now, began] = [camera(), performance.now()];
    if (!now.width) return;
    const [width, height] = [now.width, now.height].map((side) => Math.round(side * devicePixelRatio));
    for (const surface of [canvas, still]) Object.assign(surface, { width, height });
    pen.scale(width / now.width, height / now.height);
    drawMap(pen, map, now, chosen, members);
    still.getContext("2d").drawImage(canvas, 0, 0);
    stillCamera = performance.now() - began > SLOW_FRAME ? now : null;
    root.setAttribute("aria-busy", false);
  }

  function drawMoving() {
    frame = null;
    if (stillCamera === null) return draw();
    const now = camera();
    const factor = now.scale / stillCamera.scale;
    const [left, top] = ["left", "top"].map((side) => now[side] - factor * stillCamera[side]);
    pen.clearRect(0, 0, now.width, now.height);
    pen.drawImage(still, left, top, factor * now.width, factor * now.height);
    rest = setTimeout(draw, 120);
  }

  function unmark() {
    tip.hidden = ring.hidden = true;
  }

  // Enlarges the map about a position on the screen, then shifts it.
  function move(factor, x = canvas.clientWidth / 2, y = canvas.clientHeight / 2, dx = 0, dy = 0) {
    const { scale, left, top, width, height } = camera();
    const zoom = Math.min(Math.max(focus.zoom * factor, 1), MOST_ZOOM);
    const newScale = (scale * zoom) / focus.zoom;
    const within = (value, most) => Math.min(Math.max(value, 0), most);
    focus.x = within((x - left) / scale + (width / 2 - x - dx) / newScale, map.size[0]);
    focus.y = within((y - top) / scale + (height / 2 - y - dy) / newScale, map.size[1]);
    focus.zoom = zoom;
    unmark();
    clearTimeout(rest);
    root.setAttribute("aria-busy", true);
    frame ??= requestAnimationFrame(drawMoving);
  }

  function showAll() {
    Object.assign(focus, { zoom: 1, x: map.size[0] / 2, y: map.size[1] / 2 });
    move(1);
  }

  function choose(center) {
    chosen = center;
    members = [...map.points.x.keys()].filter((point) => isServedBy(map, point, center));
    chooser.value = center ?? "";
    panel.hidden = center === null;
    if (center !== null) {
      const [across] = onScreen(camera(), map.centers[center].x, 0);
      panel.classList.toggle("left", across > canvas.clientWidth / 2); // so as not to hide it
      listMembers(panel, map, center, members);
    }
    unmark();
    draw();
  }

  function hover(x, y) {
    const mark = markAt(map, camera(), x, y);
    canvas.classList.toggle("over", mark !== null && mark.center !== null);
    tip.hidden = ring.hidden = mark === null;
    if (mark === null) return;
    tip.textContent = mark.lines.join("\n");
    const [[left, top], radius] = [mark.place, mark.radius + 3];
    const room = canvas.clientWidth - tip.offsetWidth;
    tip.style.left = `${Math.max(x + 14 < room ? x + 14 : x - 14 - tip.offsetWidth, 0)}px`;
    tip.style.top = `${Math.max(y - 8 - tip.offsetHeight, 0)}px`;
    Object.assign(ring.style, { left: `${left}px`, top: `${top}px`, padding: `${radius}px` });
  }

  function tap(x, y) {
    const center = markAt(map, camera(), x, y)?.center ?? null;
    choose(center);
    if (center === null) hover(x, y);
  }

  const shift = (dx, dy) => () => move(1, 0, 0, dx, dy);
  const keys = {
    "+": () => move(2), "=": () => move(2), "-": () => move(0.5), 0: showAll,
    ArrowLeft: shift(60, 0), ArrowRight: shift(-60, 0), ArrowUp: shift(0, 60), ArrowDown: shift(0, -60),
    Escape: () => choose(null),
  };
  for (const button of root.querySelectorAll("button")) {
    button.addEventListener("click", keys[button.dataset.key]);
  }
  canvas.addEventListener("keydown", (event) => {
    if (!(event.key in keys) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  });
  canvas.addEventListener("wheel", (event) => {
    if (focus.zoom === 1 && event.deltaY >= 0) return; // The page may scroll on past the map.
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : event.ctrlKey ? 5 : 1);
    move(2 ** (-pixels / 250), event.offsetX, event.offsetY);
  }, { passive: false });
  canvas.addEventListener("pointerleave", (event) => event.pointerType === "touch" || unmark());
  followPointers(canvas, { move, tap, hover });
  for (const [center, { title }] of map.centers.entries()) chooser.add(new Option(title, center));
  chooser.addEventListener("change", () => {
    const center = chooser.value === "" ? null : Number(chooser.value);
    if (center !== null && focus.zoom > 1) {
      Object.assign(focus, { x: map.centers[center].x, y: map.centers[center].y }); // into view
    }
    choose(center);
  });

  root.querySelector(".viewport").style.aspectRatio = map.size.join(" / ");
  root.closest("section").classList.add("explorable");
  new ResizeObserver(draw).observe(canvas);
}

// A browser that cannot unpack the data keeps the picture.
if (window.DecompressionStream) document.querySelectorAll(".map").forEach(startMap);
