// What the mouse and fingers do on the map, and which mark they are on.
const REACH = { mouse: 5, pen: 8, touch: 14 }; // pixels beyond a mark's edge

function markRadius(map, camera, { kind, index }) {
  if (kind === "points") return pointRadius(map, camera, index);
  if (kind === "centers") return 1.2 * centerRadius(map, camera);
  return kind === "sites" ? siteRadius(map, camera) : supplierRadius(map, camera);
}

// Returns the mark at a position, or null. Of the marks that hold the position, the kind that is
// drawn on top wins, and then the largest. Otherwise it is the one whose edge is nearest.
function markAt(map, camera, x, y, reach) {
  const centers = { x: map.centers.map((one) => one.x), y: map.centers.map((one) => one.y) };
  let [nearest, least] = [null, reach];
  for (const kind of ["centers", "suppliers", "sites", "points"]) {
    const { x: xs, y: ys } = kind === "centers" ? centers : map[kind];
    let largest = null;
    for (let index = 0; index < xs.length; index++) {
      const across = xs[index] * camera.scale + camera.left - x;
      if (across > 50 || across < -50) continue;
      const apart = Math.hypot(across, ys[index] * camera.scale + camera.top - y);
      const radius = markRadius(map, camera, { kind, index });
      if (apart - radius < least) [nearest, least] = [{ kind, index }, apart - radius];
      if (apart > radius) continue;
      if (!largest || radius > largest.radius || (radius === largest.radius && apart < largest.apart)) {
        largest = { index, radius, apart };
      }
    }
    if (largest) return { kind, index: largest.index };
  }
  return nearest;
}

// Calls `move(factor, x, y, dx, dy)` for drags and pinches, and `tap` or `hover` with a position
// and a reach. The style leaves one finger's swipe up or down to the page.
function followPointers(canvas, { move, tap, hover }) {
  const down = new Map();
  let travel = 0;
  const reachOf = (pointerType) => REACH[pointerType] ?? REACH.mouse;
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
  canvas.addEventListener("pointermove", ({ pointerId, pointerType, offsetX, offsetY }) => {
    if (!down.has(pointerId)) return hover(offsetX, offsetY, reachOf(pointerType));
    const [x, y, span] = middleAndSpan();
    down.set(pointerId, [offsetX, offsetY]);
    const [newX, newY, newSpan] = middleAndSpan();
    travel += Math.hypot(newX - x, newY - y);
    if (travel < reachOf(pointerType)) return; // A tap is never quite still.
    move(span && newSpan ? newSpan / span : 1, x, y, newX - x, newY - y);
  });
  canvas.addEventListener("pointerup", ({ pointerId, pointerType, offsetX, offsetY }) => {
    const reach = reachOf(pointerType);
    if (down.delete(pointerId) && travel < reach) tap(offsetX, offsetY, reach);
  });
  canvas.addEventListener("pointercancel", ({ pointerId }) => down.delete(pointerId));
  canvas.addEventListener("touchmove", (event) => {
    if (event.touches.length > 1 && event.cancelable) event.preventDefault();
  }, { passive: false });
}
