// A painting is text, three letters a dab: column, row and size (see engine/sources/painted.py).

const MOVES = { ArrowLeft: [-2, 0], ArrowRight: [2, 0], ArrowUp: [0, 2], ArrowDown: [0, -2] };
const SIDE = 64;
const onCanvas = (value) => Math.min(Math.max(Math.floor(value), 0), SIDE - 1);

class Easel {
  constructor(root) {
    const [canvas, brush, status, undo, clear] = ["canvas", "input", "p", "[name=undo]", "[name=clear]"].map(
      (selector) => root.querySelector(selector),
    );
    Object.assign(this, { canvas, brush, status, undo, clear, past: [], sent: [], cursor: [32, 32] });
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.past.push(this.dabs);
      this.dab(this.placeOf(event));
    };
    canvas.onpointermove = (event) => this.last && this.strokeTo(this.placeOf(event));
    canvas.onpointerup = canvas.onpointercancel = () => this.last && this.finish();
    canvas.onkeydown = (event) => this.pressed(event);
    canvas.onfocus = canvas.onblur = brush.oninput = () => this.draw();
    undo.onclick = () => this.replace(this.past.pop());
    clear.onclick = () => this.past.push(this.dabs) && this.replace("");
  }

  update({ data, setTriggerValue }) {
    Object.assign(this, { rules: data, send: setTriggerValue });
    // The server's echo of a stroke may arrive after the next stroke has begun.
    if (data.dabs !== this.known && !this.sent.includes(data.dabs)) this.dabs = data.dabs;
    if (data.dabs === this.sent.at(-1)) this.sent = [];
    this.known = data.dabs;
    this.draw();
  }

  placeOf({ clientX, clientY }) {
    const box = this.canvas.getBoundingClientRect();
    return [(clientX - box.left) / box.width, (box.bottom - clientY) / box.height].map((at) => at * SIDE);
  }

  dab(place) {
    this.last = place;
    if (this.dabs.length < 3 * this.rules.most) {
      const numbers = [...place.map(onCanvas), this.brush.valueAsNumber];
      this.dabs += numbers.map((number) => this.rules.alphabet[number]).join("");
    }
    this.draw();
  }

  strokeTo([x, y]) {
    const spacing = 1.3 * this.brush.valueAsNumber * this.rules.sizeUnit;
    for (let far; (far = Math.hypot(x - this.last[0], y - this.last[1])) >= spacing; ) {
      this.dab([x, y].map((to, i) => this.last[i] + ((to - this.last[i]) * spacing) / far));
    }
  }

  pressed(event) {
    if (event.key in MOVES) {
      this.cursor = this.cursor.map((at, i) => onCanvas(at + MOVES[event.key][i]));
      this.draw();
    } else if (event.key === " " || event.key === "Enter") {
      this.past.push(this.dabs);
      this.dab(this.cursor);
      this.finish();
    } else return;
    event.preventDefault();
  }

  replace(dabs) {
    this.dabs = dabs;
    this.finish();
  }

  finish() {
    this.last = null;
    if (this.dabs) {
      this.sent.push(this.dabs);
      this.send("painted", this.dabs);
    }
    this.draw();
  }

  draw() {
    const { canvas, dabs, rules } = this;
    const pen = canvas.getContext("2d");
    const ink = getComputedStyle(canvas).color.match(/[\d.]+/g).slice(0, 3).join();
    const disc = (x, y, radius) => {
      pen.beginPath();
      pen.arc(x + 0.5, y + 0.5, radius, 0, 2 * Math.PI);
    };
    pen.setTransform(canvas.width / SIDE, 0, 0, -canvas.height / SIDE, 0, canvas.height);
    pen.clearRect(0, 0, SIDE, SIDE);
    for (const dab of dabs.match(/.../g) ?? []) {
      const [x, y, size] = [...dab].map((letter) => rules.alphabet.indexOf(letter));
      const radius = 3 * size * rules.sizeUnit;
      pen.fillStyle = pen.createRadialGradient(x + 0.5, y + 0.5, 0, x + 0.5, y + 0.5, radius);
      for (let k = 0; k <= 6; k++) {
        pen.fillStyle.addColorStop(k / 6, `rgba(${ink},${k < 6 ? 0.55 * Math.exp((-k * k) / 8) : 0})`);
      }
      disc(x, y, radius);
      pen.fill();
    }
    if (canvas.matches(":focus-visible")) {
      Object.assign(pen, { strokeStyle: `rgb(${ink})`, lineWidth: 0.4 });
      disc(...this.cursor, 1.5 * this.brush.valueAsNumber * rules.sizeUnit);
      pen.stroke();
    }
    this.undo.disabled = !this.past.length;
    this.clear.disabled = !dabs;
    const isFull = dabs.length >= 3 * rules.most;
    const hint = dabs ? rules.hint : "The canvas is empty. The last picture stays until you paint.";
    this.status.textContent = isFull ? "The canvas holds no more. Undo or clear." : hint;
  }
}

export default function (component) {
  const root = component.parentElement.querySelector(".easel");
  root.easel ??= new Easel(root);
  root.easel.update(component);
}
