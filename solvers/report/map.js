// Lets the reader explore the main map. Names only ever become `textContent`.
const MOST_FOUND_ZOOM = 60; // A search enlarges the map no more, so that the place can be told.

async function startMap(root) {
  const [canvas, tip, ring, panel, centerList] = ["canvas", ".tip", ".ring", "aside", "select"].map(
    (selector) => root.querySelector(selector),
  );
  const mapOf = mapsIn(root);
  let [map, label, members] = [null, null, []];
  let [chosen, picked] = [null, null]; // the centre whose points stand out; the mark that keeps its tip
  const setBusy = (isBusy) => root.setAttribute("aria-busy", isBusy);
  const lens = new Lens(canvas, (pen, camera) => drawMap(pen, map, camera, chosen, members), setBusy);

  // Rings a mark and shows its text, beside it and clear of the panel.
  function showTip(mark) {
    const camera = lens.camera();
    const { x: across, y: down, lines } = mark ? describe(map, mark) : {};
    const [x, y] = onScreen(camera, across, down);
    tip.hidden = ring.hidden = !(x >= 0 && y >= 0 && x <= camera.width && y <= camera.height);
    if (tip.hidden) return;
    const radius = markRadius(map, camera, mark) + 3;
    Object.assign(ring.style, { left: `${x}px`, top: `${y}px`, padding: `${radius}px` });
    if (tip.textContent !== lines.join("\n")) tip.textContent = lines.join("\n");
    let [from, to] = [0, camera.width];
    if (!panel.hidden && panel.offsetTop < camera.height) {
      if (panel.classList.contains("left")) from = panel.offsetLeft + panel.offsetWidth;
      else to = panel.offsetLeft;
    }
    const above = y - radius - 4 - tip.offsetHeight;
    tip.style.left = `${Math.max(Math.min(x - tip.offsetWidth / 2, to - tip.offsetWidth - 4), from + 4)}px`;
    tip.style.top = `${above >= 0 ? above : y + radius + 4}px`;
  }

  // Names a mark, or none, and shows who its centre serves.
  function pick(mark) {
    const { x, center = null } = mark ? describe(map, mark) : {};
    const isNew = center !== chosen;
    [chosen, picked] = [center, mark];
    centerList.value = center ?? "";
    if (center === null && panel.contains(document.activeElement)) canvas.focus();
    panel.hidden = center === null;
    panel.classList.toggle("left", onScreen(lens.camera(), x, 0)[0] > canvas.clientWidth / 2 + 1);
    if (isNew) members = map.heaviestFirst.filter((point) => isServedBy(map, point, center));
    if (isNew && center !== null) listMembers(panel, map, center, members, goTo);
    lens.draw();
    showTip(picked);
  }

  // Brings a mark to the middle. A point is enlarged as far as keeps its centre in sight.
  function goTo(mark) {
    const { x, y, center } = describe(map, mark);
    const { scale, width, height } = lens.camera();
    const server = mark.kind === "points" && map.centers[center];
    const apart = server ? (Math.hypot(server.x - x, server.y - y) * scale) / lens.zoom : 0;
    const fitting = (0.42 * Math.min(width, height)) / apart;
    const useful = Math.min(Math.sqrt(map.points.x.length) / 4, MOST_FOUND_ZOOM);
    Object.assign(lens, { x, y, zoom: Math.max(Math.min(fitting, useful), 1) });
    pick(mark);
    // The panel takes the side where the centre is not.
    if (server) panel.classList.toggle("left", server.x > x);
    showTip(picked);
    canvas.scrollIntoView({ block: "nearest" });
  }

  function move(...how) {
    lens.move(...how);
    showTip(picked);
  }

  function hover(x, y, reach) {
    const mark = markAt(map, lens.camera(), x, y, reach);
    canvas.classList.toggle("over", mark !== null);
    showTip(mark ?? picked);
  }

  // Goes on to the next lighter or heavier point in view.
  function step(by) {
    const inView = pointsInView(map, lens.camera(), 0);
    const at = picked?.kind === "points" ? inView.indexOf(picked.index) : -1;
    const next = at < 0 ? 0 : (at + by + inView.length) % inView.length;
    if (inView.length) pick({ kind: "points", index: inView[next] });
  }

  // Shows another result. The view, and a point that is named, stay if the ground does.
  async function show(wanted) {
    label = wanted;
    setBusy(true);
    const next = await mapOf(wanted);
    if (label !== wanted) return;
    root.classList.toggle("absent", next === null);
    if (next === null) return setBusy(false);
    const stays = next.ground === map?.ground;
    const index = stays && picked?.kind === "points" ? next.points.row.indexOf(map.points.row[picked.index]) : -1;
    [map, chosen, members] = [next, null, []];
    if (!stays) lens.showAll(map.size);
    const centers = map.centers.map(({ title }, center) => new Option(title, center));
    centerList.replaceChildren(centerList.options[0], ...centers);
    centerList.hidden = !map.solved;
    root.querySelector(".viewport").style.aspectRatio = map.size.join(" / ");
    root.querySelectorAll(".axis").forEach((axis, at) => (axis.textContent = map.axes[at]));
    root.querySelector(".key").textContent = map.key;
    root.closest("section").classList.add("explorable");
    clearSearch();
    pick(index < 0 ? null : { kind: "points", index });
  }

  const clearSearch = startSearch(root.querySelector(".search"), () => map, (mark) => {
    canvas.focus({ preventScroll: true });
    goTo(mark);
  });
  document.addEventListener("chosen", ({ detail }) => detail.kind === "plan" && show(detail.label));
  await show(root.dataset.first);

  const shift = (dx, dy) => () => move(1, 0, 0, dx, dy);
  const keys = {
    "+": () => move(2), "=": () => move(2), "-": () => move(0.5), 0: () => (lens.showAll(), move(1)),
    ArrowLeft: shift(60, 0), ArrowRight: shift(-60, 0), ArrowUp: shift(0, 60), ArrowDown: shift(0, -60),
    n: () => step(1), p: () => step(-1), "/": () => root.querySelector("input").select(),
    Escape: () => (clearSearch(), pick(null)),
  };
  for (const button of root.querySelectorAll("button[data-key]")) {
    button.addEventListener("click", keys[button.dataset.key]);
  }
  document.addEventListener("keydown", (event) => {
    if (!Object.hasOwn(keys, event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.target === canvas) event.preventDefault();
    if (event.target === canvas || event.key === "Escape") keys[event.key]();
  });
  canvas.addEventListener("wheel", (event) => {
    if (lens.zoom === 1 && event.deltaY >= 0) return; // The page may scroll on past the map.
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : event.ctrlKey ? 5 : 1);
    move(2 ** (-pixels / 250), event.offsetX, event.offsetY);
  }, { passive: false });
  canvas.addEventListener("pointerleave", () => showTip(picked));
  followPointers(canvas, { move, hover, tap: (...at) => pick(markAt(map, lens.camera(), ...at)) });
  centerList.addEventListener("change", () => {
    if (centerList.value === "") return pick(null);
    const index = Number(centerList.value);
    if (lens.zoom > 1) Object.assign(lens, { x: map.centers[index].x, y: map.centers[index].y });
    pick({ kind: "centers", index });
  });
  new ResizeObserver(() => (lens.draw(), showTip(picked))).observe(canvas);
}

// A browser that cannot unpack the data keeps the picture.
if (window.DecompressionStream) document.querySelectorAll(".map").forEach(startMap);
