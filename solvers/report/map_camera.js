// Which part of a map the canvas shows, and its drawing while that changes.
const MOST_ZOOM = 5000;
const SLOW_FRAME = 25; // milliseconds; a slower map moves as a picture, and is redrawn at rest

class Lens {
  #still = document.createElement("canvas");
  #stillCamera = null;
  #frame = null;
  #rest = null;

  // `paint(pen, camera)` draws the map, and `setBusy(flag)` hears whether the canvas lags behind.
  constructor(canvas, paint, setBusy) {
    Object.assign(this, { canvas, paint, setBusy, pen: canvas.getContext("2d") });
  }

  showAll(size = this.size) {
    Object.assign(this, { size, zoom: 1, x: size[0] / 2, y: size[1] / 2 });
  }

  camera() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    const scale = this.zoom * Math.min(width / this.size[0], height / this.size[1]);
    const markers = Math.min(Math.max(Math.sqrt(width / 750), 0.8), 1.2);
    const [left, top] = [width / 2 - this.x * scale, height / 2 - this.y * scale];
    return { zoom: this.zoom, scale, left, top, width, height, markers };
  }

  draw() {
    const [now, began] = [this.camera(), performance.now()];
    if (!now.width) return;
    const [width, height] = [now.width, now.height].map((side) => Math.round(side * devicePixelRatio));
    for (const surface of [this.canvas, this.#still]) Object.assign(surface, { width, height });
    this.pen.scale(width / now.width, height / now.height);
    this.paint(this.pen, now);
    this.#still.getContext("2d").drawImage(this.canvas, 0, 0);
    this.#stillCamera = performance.now() - began > SLOW_FRAME ? now : null;
    this.setBusy(false);
  }

  // Enlarges the map about a position on the screen, then shifts it.
  move(factor, x = this.canvas.clientWidth / 2, y = this.canvas.clientHeight / 2, dx = 0, dy = 0) {
    const { scale, left, top, width, height } = this.camera();
    const zoom = Math.min(Math.max(this.zoom * factor, 1), MOST_ZOOM);
    const newScale = (scale * zoom) / this.zoom;
    const within = (value, most) => Math.min(Math.max(value, 0), most);
    this.x = within((x - left) / scale + (width / 2 - x - dx) / newScale, this.size[0]);
    this.y = within((y - top) / scale + (height / 2 - y - dy) / newScale, this.size[1]);
    this.zoom = zoom;
    clearTimeout(this.#rest);
    this.setBusy(true);
    this.#frame ??= requestAnimationFrame(() => this.#drawMoving());
  }

  #drawMoving() {
    this.#frame = null;
    const [now, then] = [this.camera(), this.#stillCamera];
    if (then === null) return this.draw();
    const factor = now.scale / then.scale;
    const [left, top] = ["left", "top"].map((side) => now[side] - factor * then[side]);
    this.pen.clearRect(0, 0, now.width, now.height);
    this.pen.drawImage(this.#still, left, top, factor * now.width, factor * now.height);
    this.#rest = setTimeout(() => this.draw(), 120);
  }
}
