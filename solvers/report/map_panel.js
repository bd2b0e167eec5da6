// The panel that lists who a centre serves.
const MOST_LISTED = 200;

// `members` are the centre's points that are drawn, and `goTo(mark)` is called for a click on one.
function listMembers(panel, map, chosen, members, goTo) {
  const { title, facts, colour, points: served } = map.centers[chosen];
  panel.style.borderTopColor = colour;
  panel.querySelector("h3").textContent = title;
  panel.querySelector(".facts").textContent = facts.join("\n");
  const rows = members.map((point) => {
    const [, percent, distance] = partsOf(map, point).find(([center]) => center === chosen);
    const name = pointName(map, point) + (map.shared[point] ? ` (${percent}%)` : "");
    return { point, name, distance, weight: map.points.weight?.[point] };
  });
  rows.sort((a, b) => b.weight - a.weight || b.distance - a.distance);
  const lines = rows.slice(0, MOST_LISTED).map(({ point, name, weight, distance }) => {
    const [line, first, button] = [element("tr", ""), element("td", ""), element("button", name)];
    button.addEventListener("click", () => goTo({ kind: "points", index: point }));
    first.append(button);
    const numbers = weight === undefined ? [distance] : [weight, distance];
    line.append(first, ...numbers.map((number) => element("td", written(number))));
    return line;
  });
  panel.querySelector("tbody").replaceChildren(...lines);
  panel.querySelector(".weight").hidden = !map.points.weight;
  panel.querySelector(".distance").textContent = map.unit.trim() || "distance";
  const order = map.points.weight ? "heaviest" : "farthest";
  const which = lines.length < rows.length ? `the ${lines.length} ${order} of ` : "";
  const whose = rows.length < served
    ? `the ${written(rows.length)} that are drawn, a sample of its ${written(served)} points`
    : `its ${written(served)} points`;
  panel.querySelector(".caption").textContent = lines.length < served ? `These are ${which}${whose}.` : "";
  panel.querySelector(".members").scrollTop = 0;
}
