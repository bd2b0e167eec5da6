// Finds a point, a centre, a closed site or a supplier by its name.
const MOST_FOUND = 8;

// Case, accents and punctuation do not count: "st louis" finds "St. Louis".
function folded(text) {
  const bare = text.normalize("NFKD").replace(/[\u0300-\u036f'’]/g, "").toLowerCase();
  return bare.replace(/[\p{P}\s]+/gu, " ").trim() || bare.trim();
}

// Returns the marks that match: whole names, then beginnings, then parts; the heavier first.
function search(map, query) {
  const wanted = folded(query);
  const words = wanted.split(" ");
  const ranks = [[], [], []];
  function offer(kind, index, name) {
    if (!words.every((word) => name.includes(word))) return;
    ranks[name === wanted ? 0 : name.startsWith(wanted) ? 1 : 2].push({ kind, index });
  }
  // Kept on the list of names, which the maps of one page share.
  const names = (map.points.name.folded ??= map.points.name.map(folded));
  const number = Number(wanted.match(/^(?:point )?(\d+)$/)?.[1]);
  for (const point of map.heaviestFirst) {
    if (map.points.row[point] === number && names[point] !== wanted) {
      ranks[1].unshift({ kind: "points", index: point });
    } else if (names[point]) offer("points", point, names[point]);
  }
  map.centers.forEach(({ title }, index) => offer("centers", index, folded(title)));
  for (const kind of ["suppliers", "sites"]) {
    map[kind].lines.forEach(([title], index) => offer(kind, index, folded(title)));
  }
  return ranks.flat();
}

// Says what the search cannot find, if anything.
function searchLimits(map) {
  const { x, name, known } = map.points;
  const sentences = [];
  if (x.length < map.pointCount) {
    sentences.push(`The search covers the ${written(x.length)} points that are drawn, of ${written(map.pointCount)}.`);
  }
  if (!name.length) sentences.push("The points have no names; give a number, from 0.");
  else if (known < x.length) {
    const which = map.points.weight ? `the ${written(known)} heaviest` : `only ${written(known)}`;
    sentences.push(`To keep this page small, it knows ${which} points by name, and the others by number.`);
  }
  return sentences;
}

// `currentMap()` gives the map to search, and `goTo(mark)` is called with the reader's choice.
function startSearch(form, currentMap, goTo) {
  const [input, box, list, note] = ["input", ".found", "ul", "p"].map((one) => form.querySelector(one));
  const close = () => (box.hidden = true);

  function offer(map, mark) {
    const { lines } = describe(map, mark);
    const button = Object.assign(element("button", ""), { type: "button" });
    const detail = mark.kind === "points" ? serviceLines(map, mark.index).join("; ") : lines[1];
    button.append(element("strong", lines[0]), " ", element("span", detail));
    button.addEventListener("click", () => {
      close();
      goTo(mark);
    });
    const item = element("li", "");
    item.append(button);
    return item;
  }

  function update() {
    const map = currentMap();
    box.hidden = !input.value.trim();
    const found = box.hidden ? [] : search(map, input.value);
    list.replaceChildren(...found.slice(0, MOST_FOUND).map((mark) => offer(map, mark)));
    const count = found.length > MOST_FOUND ? [`These are ${MOST_FOUND} of ${written(found.length)} matches.`] : [];
    note.textContent = [...(found.length ? count : ["Nothing here has that name."]), ...searchLimits(map)].join(" ");
  }

  input.addEventListener("input", update);
  input.addEventListener("focus", update);
  form.addEventListener("keydown", (event) => {
    const stops = [input, ...list.querySelectorAll("button")];
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step) stops[stops.indexOf(event.target) + step]?.focus();
    else if (event.key === "Enter" && event.target === input && !event.isComposing) stops[1]?.click();
    else return;
    event.preventDefault();
  });
  for (const type of ["pointerdown", "focusin"]) {
    document.addEventListener(type, (event) => form.contains(event.target) || close());
  }
  return function clear() {
    input.value = "";
    if (form.contains(document.activeElement)) input.focus();
    update();
  };
}
