// Plays DCA's steps over a background picture. All positions are in that picture's pixels.
const SMALL_SHARES = "#cbd2d9";

// A point's shares are its one centre, or [centre, per cent, centre, per cent, ...].
function slicesOf(shares) {
  if (!Array.isArray(shares)) return [[shares, 100]];
  const slices = [];
  for (let at = 0; at < shares.length; at += 2) slices.push([shares[at], shares[at + 1]]);
  return slices;
}

// On a world map, a line that should leave by the edge would cross the whole picture instead.
function wraps(data, from, to) {
  return data.mapWidth !== null && Math.abs(from[0] - to[0]) > data.mapWidth / 2;
}

function drawLinks(pen, data, frame) {
  data.points.forEach((point, row) => {
    for (const [center, percent] of slicesOf(frame.shares[row])) {
      const place = frame.centers[center];
      if (wraps(data, point, place)) continue;
      pen.globalAlpha = (0.45 * percent) / 100;
      strokePath(pen, [point, place], data.colours[center], 1.8);
    }
  });
}

function drawPoints(pen, data, frame) {
  pen.globalAlpha = 0.85;
  for (const row of data.largestFirst) {
    const [point, radius] = [data.points[row], data.radii[row]];
    let done = 0;
    for (const [center, percent] of slicesOf(frame.shares[row])) {
      fillSector(pen, point, radius, done, done + percent / 100, data.colours[center]);
      done += percent / 100;
    }
    if (done < 0.97) fillSector(pen, point, radius, done, 1, SMALL_SHARES);
  }
  pen.globalAlpha = 1;
}

function drawCenters(pen, data, index) {
  const past = data.frames.slice(0, index + 1);
  past.slice(1).forEach((frame, before) => {
    frame.centers.forEach((to, center) => {
      const from = past[before].centers[center];
      if (!wraps(data, from, to)) strokePath(pen, [from, to], INK, 2);
    });
  });
  data.frames[index].centers.forEach((place, center) => {
    const label = data.numbered ? String(data.numbers[center]) : null;
    const [colour, textColour] = [data.colours[center], data.textColours[center]];
    drawCenter(pen, place, data.centerRadius, colour, center < data.existing, label, textColour);
  });
}

function drawFrame(pen, data, index, background) {
  const frame = data.frames[index];
  pen.clearRect(0, 0, ...data.size);
  pen.drawImage(background, 0, 0); // In print, a cleared canvas hides the picture under it.
  pen.save();
  pen.beginPath();
  pen.rect(...data.stage);
  pen.clip();
  if (data.linked) drawLinks(pen, data, frame);
  drawPoints(pen, data, frame);
  drawCenters(pen, data, index);
  pen.restore();
  for (const span of data.charts) strokePath(pen, span.map((y) => [frame.cursor, y]), INK, 2);
}

function pointNear(data, x, y) {
  const distances = data.points.map((point) => Math.hypot(point[0] - x, point[1] - y));
  const row = distances.indexOf(Math.min(...distances));
  return distances[row] <= data.radii[row] + 10 ? row : null;
}

function describePoint(data, frame, row) {
  const lines = slicesOf(frame.shares[row]).map(
    ([center, percent]) => `centre ${data.numbers[center]}: ${percent}%`,
  );
  return (data.names ? [data.names[row], ...lines] : lines).join("\n");
}

function startPlayer(root) {
  const data = JSON.parse(root.querySelector("script").textContent);
  data.largestFirst = [...data.radii.keys()].sort((a, b) => data.radii[b] - data.radii[a]);
  const [canvas, slider, button, tip] = ["canvas", "input", "button", ".tip"].map((selector) =>
    root.querySelector(selector),
  );
  [canvas.width, canvas.height] = data.size;
  const last = data.frames.length - 1;
  let timer = null;

  function show(index) {
    const frame = data.frames[index];
    const values = { ...frame, shared: frame.shares.filter(Array.isArray).length };
    slider.value = index;
    slider.setAttribute("aria-valuetext", `step ${frame.step}`);
    for (const cell of root.querySelectorAll("dd")) cell.textContent = values[cell.dataset.shows];
    tip.hidden = true;
    drawFrame(canvas.getContext("2d"), data, index, root.querySelector("img"));
  }

  function pause() {
    clearInterval(timer);
    timer = null;
    button.textContent = "Play";
  }

  function play() {
    if (slider.valueAsNumber === last) show(0);
    button.textContent = "Pause";
    timer = setInterval(() => {
      show(Math.min(slider.valueAsNumber + 1, last));
      if (slider.valueAsNumber === last) pause();
    }, Math.min(400, Math.max(70, 7000 / data.frames.length)));
  }

  button.addEventListener("click", () => (timer === null ? play() : pause()));
  slider.addEventListener("input", () => {
    pause();
    show(slider.valueAsNumber);
  });
  function name({ offsetX, offsetY }) {
    const scale = canvas.width / canvas.clientWidth;
    const row = pointNear(data, offsetX * scale, offsetY * scale);
    tip.hidden = row === null;
    if (row === null) return;
    tip.textContent = describePoint(data, data.frames[slider.valueAsNumber], row);
    Object.assign(tip.style, { left: `${offsetX}px`, top: `${offsetY}px` });
  }
  for (const type of ["pointermove", "click"]) canvas.addEventListener(type, name);
  canvas.addEventListener("pointerleave", () => (tip.hidden = true));
  addEventListener("keydown", ({ key }) => key === "Escape" && (tip.hidden = true));
  // On paper the slider cannot move, so it stands at its end.
  let beforePrinting = 0;
  addEventListener("beforeprint", () => {
    pause();
    beforePrinting = slider.valueAsNumber;
    show(last);
  });
  addEventListener("afterprint", () => show(beforePrinting));
  show(0);
}

document.querySelectorAll(".player").forEach(startPlayer);
