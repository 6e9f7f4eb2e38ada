// What lies over the picture: names and the box of numbers. All text is set as text, never as HTML.

const MOST_NAMES = 20; // more would cover the arrows
const LANDMARKS = { Left: [-0.45, 0, 0], Right: [0.45, 0, 0], Front: [0, 0.5, 0] };
// Where a name may stand: in which direction from its node, and how many pixels away.
const SPOTS = [9, 26, 50, 80].flatMap((gap) =>
  Array.from({ length: 12 }, (_, hour) => ({ gap, turn: ((hour - 3) * Math.PI) / 6 })),
);
// What a place costs, in pixels of distance, for each thing that the name covers.
const [COVERS_END, COVERS_SHAFT] = [60, 15];

function add(parent, tag, className = "", text = "") {
  const element = Object.assign(document.createElement(tag), { className, textContent: text });
  return parent.appendChild(element);
}

function moveTo(element, [x, y]) {
  Object.assign(element.style, { left: `${x}px`, top: `${y}px` });
}

const boxAround = ([x, y], [width, height]) => [x - width / 2, y - height / 2, width, height];

function overlap([x, y, width, height], [left, top, across, down]) {
  return x < left + across && left < x + width && y < top + down && top < y + height;
}

class Overlay {
  constructor(stage) {
    const marks = add(stage, "div", "lc-names");
    this.landmarks = Object.entries(LANDMARKS).map(([text, at]) => ({
      element: add(marks, "span", "lc-landmark", text),
      at,
    }));
    this.layer = add(stage, "div", "lc-names");
    this.box = add(stage, "div", "lc-hover");
    this.box.hidden = true;
  }

  // The first nodes have the first choice of a place.
  name(nodes) {
    this.layer.replaceChildren();
    this.labels = nodes.slice(0, MOST_NAMES).map(({ name, at }) => ({
      tie: add(this.layer, "span", "lc-tie"),
      element: add(this.layer, "span", "lc-name", name),
      at,
    }));
    for (const each of [...this.labels, ...this.landmarks]) {
      each.size = [each.element.offsetWidth + 2, each.element.offsetHeight + 2];
    }
  }

  // Give each name the cheapest place that no other has, and tie it to its node by a line.
  place(camera, links) {
    const taken = [];
    const settle = (element, box) => {
      element.style.visibility = box ? "visible" : "hidden";
      if (!box) return;
      taken.push(box);
      moveTo(element, box);
    };
    for (const { element, at, size } of this.landmarks) {
      // One that points at the viewer or away would lie over the middle of the brain.
      const clear = Math.abs(dot(unit(at), camera.back)) < 0.7;
      settle(element, clear && boxAround(camera.project(at), size));
    }
    const marksAt = (steps) =>
      links.flatMap(({ arc }) => steps.map((t) => boxAround(camera.project(arc(t)), [8, 8])));
    const [ends, shafts] = [marksAt([0, 0.93, 1]), marksAt([0.17, 0.33, 0.5, 0.67, 0.83])];
    const covered = (box, marks) => marks.filter((mark) => overlap(box, mark)).length;
    const fits = ([x, y, width, height]) =>
      x >= 0 && y >= 0 && x + width <= camera.width && y + height <= camera.height;
    for (const { element, tie, at, size } of this.labels) {
      const pixel = camera.project(at);
      let best = { cost: Infinity };
      for (const { gap, turn } of SPOTS) {
        const away = (step, axis) => gap * step + (clamp(2 * step, -1, 1) * size[axis]) / 2;
        const box = boxAround(plus(pixel, [Math.cos(turn), Math.sin(turn)].map(away)), size);
        if (gap >= best.cost || !fits(box) || covered(box, taken)) continue;
        const cost = gap + COVERS_END * covered(box, ends) + COVERS_SHAFT * covered(box, shafts);
        if (cost < best.cost) best = { cost, box, gap, turn };
      }
      settle(element, best.box);
      moveTo(tie, pixel);
      Object.assign(tie.style, { width: `${best.gap ?? 0}px`, rotate: `${best.turn ?? 0}rad` });
    }
  }

  tell(title, facts, [x, y], camera) {
    const { box } = this;
    box.replaceChildren();
    add(box, "strong", "", title);
    for (const [name, value] of facts) {
      const row = add(box, "div");
      add(row, "span", "lc-quiet", `${name}: `);
      add(row, "span", "", value);
    }
    box.hidden = false;
    const [width, height] = [box.offsetWidth, box.offsetHeight];
    const left = x + 16 + width < camera.width ? x + 16 : Math.max(0, x - 16 - width);
    moveTo(box, [left, clamp(y + 12, 0, Math.max(0, camera.height - height))]);
  }

  hush() {
    this.box.hidden = true;
  }
}
