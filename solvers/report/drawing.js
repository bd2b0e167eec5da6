// Marks that the map and the slider share.
const INK = "#1f2933";
const TURN = 2 * Math.PI;

function written(number) {
  const plain = number === 0 || (Math.abs(number) >= 1e-6 && Math.abs(number) < 1e15);
  const notation = plain ? "standard" : "scientific";
  return number.toLocaleString("en-US", { maximumSignificantDigits: 15, notation });
}

function element(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

function strokePath(pen, places, colour, width) {
  pen.beginPath();
  for (const [x, y] of places) pen.lineTo(x, y);
  pen.strokeStyle = colour;
  pen.lineWidth = width;
  pen.stroke();
}

function fillSector(pen, [x, y], radius, from, to, colour) {
  pen.beginPath();
  pen.moveTo(x, y);
  pen.arc(x, y, radius, (from - 0.25) * TURN, (to - 0.25) * TURN);
  pen.fillStyle = colour;
  pen.fill();
}

// An existing centre is a square. `label` is its number as text, or null.
function drawCenter(pen, [x, y], radius, colour, existing, label, textColour) {
  const rings = [[1.4, "white"], [1.2, INK], [label === null ? 0.7 : 0.92, colour]];
  for (const [scale, fill] of rings) {
    const size = scale * radius;
    pen.fillStyle = fill;
    if (existing) pen.fillRect(x - size, y - size, 2 * size, 2 * size);
    else fillSector(pen, [x, y], size, 0, 1, fill);
  }
  if (label === null) return;
  pen.font = `bold ${(label.length > 2 ? 0.8 : 1.15) * radius}px sans-serif`;
  Object.assign(pen, { fillStyle: textColour, textAlign: "center", textBaseline: "middle" });
  pen.fillText(label, x, y + radius / 14);
}
