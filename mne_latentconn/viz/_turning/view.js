// One view: its controls, its filters, and what the pointer does.

const FIRST_SHOWN = 30; // links, as in the fixed views; the slider brings in the weaker ones
const REACH = 9; // pixels within which the pointer finds a node or a link
const DEGREES_PER_PIXEL = 0.4;
const SIDES_TO_SEE = { Left: [-90, 0], Above: [0, 90], Right: [90, 0], Front: [180, 0] };
const KEYS = { ArrowLeft: [10, 0], ArrowRight: [-10, 0], ArrowUp: [0, -10], ArrowDown: [0, 10] };
const HELP =
  "Drag to turn, Shift-drag to move, Ctrl-scroll to zoom. Point at a link for its numbers. " +
  "Click a node to see only its links, and the background to see all.";

const counted = (count) => `${count} link${count === 1 ? "" : "s"}`;

class View {
  constructor(root, content, mesh) {
    const place = (at) => scaled(plus(at, content.centre, -1), 1 / content.width);
    this.nodes = content.nodes.map((node) => ({ ...node, at: place(node.at) }));
    this.contacts = content.contacts.map(place);
    this.bands = content.bands;
    for (const link of this.bands.flatMap((band) => band.links)) {
      link.ends = [this.nodes[link.seed], this.nodes[link.target]];
      link.arc = arcThrough(link.ends[0].at, place(link.middle), link.ends[1].at);
    }
    this.millimetre = content.thickness / content.width;
    const sum = this.nodes.reduce((total, { at }) => plus(total, at), [0, 0, 0]);
    this.camera = new Camera(scaled(sum, 1 / this.nodes.length));

    this.root = root;
    this.build(content);
    const [x, y, z] = mesh.points;
    const points = x.map((_, n) => place([x[n], y[n], z[n]]));
    this.drawing = new Drawing(add(this.stage, "div", "lc-picture"), points, mesh.triangles);
    this.overlay = new Overlay(this.stage);
    this.listen();
    this.chooseBand();
    new ResizeObserver(() => this.refresh(true)).observe(this.stage);
  }

  build({ menu, note }) {
    const body = add(this.root, "div", "lc-body");
    const controls = add(body, "div", "lc-row");
    const control = (text, tag, className) => add(add(controls, "label", "", text), tag, className);
    this.bandMenu = control(menu, "select", "lc-band");
    this.bands.forEach(({ name }) => add(this.bandMenu, "option", "", name));
    this.bandMenu.parentNode.hidden = this.bands.length === 1 && menu === "Band";
    this.nodeMenu = control("Node", "select", "lc-node");
    add(this.nodeMenu, "option", "", "all");
    this.nodes.forEach(({ name }) => add(this.nodeMenu, "option", "", name));
    this.slider = Object.assign(control("Strength", "input", "lc-strength"), { type: "range" });
    this.least = add(this.slider.parentNode, "span", "lc-least");

    this.untested = add(body, "p", "lc-warning", "Not tested: any dashed link may be chance.");
    this.status = add(body, "p", "lc-status");
    this.status.setAttribute("aria-live", "polite");
    this.stage = Object.assign(add(body, "div", "lc-stage"), { tabIndex: 0 });
    this.stage.setAttribute("aria-label", "The brain. The arrow keys turn it.");

    const foot = add(body, "div", "lc-row");
    const buttons = add(foot, "span", "lc-buttons");
    const button = (text, act) => {
      add(buttons, "button", "", text).onclick = () => (act(), this.refresh(false));
    };
    for (const [side, angles] of Object.entries(SIDES_TO_SEE)) {
      button(side, () => this.camera.aim(...angles));
    }
    button("Zoom in", () => this.camera.magnify(1.4));
    button("Zoom out", () => this.camera.magnify(1 / 1.4));
    this.scale = add(foot, "span", "lc-scale");
    add(body, "p", "lc-quiet", `${note} ${HELP}`);
  }

  listen() {
    const { stage, camera } = this;
    this.bandMenu.onchange = () => this.chooseBand();
    this.nodeMenu.onchange = this.slider.oninput = () => this.filter();
    const pixelOf = (event) => {
      const { left, top } = stage.getBoundingClientRect();
      return [event.clientX - left, event.clientY - top];
    };
    stage.onpointerdown = (event) => {
      if (event.button !== 0 || !event.isPrimary) return;
      stage.setPointerCapture(event.pointerId);
      this.press = { at: pixelOf(event), dragged: false };
    };
    stage.onpointermove = (event) => {
      const [pixel, press] = [pixelOf(event), this.press];
      if (!event.isPrimary) return;
      if (!press) return this.hover(pixel);
      if (!press.dragged && distance(pixel, press.at) < 4) return; // a click may tremble
      const [x, y] = plus(pixel, press.at, -1);
      if (event.shiftKey) camera.slide(x, y);
      else camera.turn(-x * DEGREES_PER_PIXEL, y * DEGREES_PER_PIXEL);
      this.press = { at: pixel, dragged: true };
      this.refresh(false);
    };
    stage.onpointerup = stage.onpointercancel = (event) => {
      if (this.press?.dragged) this.refresh(false);
      else if (this.press && event.type === "pointerup") this.click(pixelOf(event));
      this.press = null;
    };
    // A finger always leaves after its tap, and the numbers should stay.
    stage.onpointerleave = (event) => event.pointerType === "touch" || this.overlay.hush();
    const onWheel = (event) => {
      if (!event.ctrlKey && !event.metaKey) return; // the page must still scroll past
      event.preventDefault();
      camera.magnify(Math.exp(-clamp(event.deltaY, -25, 25) / 100));
      this.refresh(false);
    };
    stage.addEventListener("wheel", onWheel, { passive: false });
    stage.onkeydown = (event) => {
      if (!(event.key in KEYS)) return;
      event.preventDefault();
      camera.turn(...KEYS[event.key]);
      this.refresh(false);
    };
  }

  chooseBand() {
    const band = (this.band = this.bands[this.bandMenu.selectedIndex]);
    // The slider steps from one link's strength to the next, however unevenly they are spread.
    const strengths = band.links.map(({ value }) => Math.abs(value));
    this.levels = [...new Set(strengths)].reverse();
    this.slider.max = Math.max(this.levels.length - 1, 0);
    this.slider.value = Math.max(this.levels.indexOf(strengths[FIRST_SHOWN - 1]), 0);
    this.slider.disabled = this.levels.length < 2;
    this.untested.hidden = band.tested;
    this.scale.replaceChildren();
    if (band.links.length) {
      add(this.scale, "span", "", `${band.measure}:`);
      add(this.scale, "span", "", band.limits[0]);
      add(this.scale, "span", "lc-colours").style.background =
        `linear-gradient(to right, ${band.colours.join()})`;
      add(this.scale, "span", "", band.limits[1]);
    }
    this.filter();
  }

  filter() {
    const { band } = this;
    const index = this.nodeMenu.selectedIndex - 1;
    const least = this.levels[this.slider.value];
    this.chosen = this.nodes[index];
    const own = band.links.filter(({ ends }) => !this.chosen || ends.includes(this.chosen));
    this.shown = own.filter(({ value }) => Math.abs(value) >= least);
    const always = this.nodes.filter((node) => node.beside || node === this.chosen);
    this.named = [...new Set([...always, ...this.shown.flatMap(({ ends }) => ends)])];

    this.least.textContent = least === undefined ? "" : `at least ${least}`;
    let status = `${band.caption}.`;
    if (this.chosen) {
      const total = counted(band.degrees[index]);
      status += ` Showing ${this.shown.length} of the ${total} of ${this.chosen.name}.`;
    } else if (this.shown.length < own.length) {
      status += ` Showing the ${this.shown.length} strongest; the slider brings in more.`;
    }
    this.status.textContent = status;
    this.refresh(true);
  }

  // Find the node or else the link under the pointer. Plotly's own search stops at the cortex.
  find(pixel) {
    const nearest = (things, gapOf) => {
      const gaps = things.map((thing) => gapOf(thing));
      const least = Math.min(...gaps.filter((gap) => gap < REACH));
      return things[gaps.indexOf(least)];
    };
    const toNode = ({ at }) => distance(pixel, this.camera.project(at));
    const toLink = ({ arc }) => {
      const path = Array.from({ length: 13 }, (_, n) => this.camera.project(arc(n / 12)));
      const gaps = path.slice(1).map((end, n) => distanceToSegment(pixel, path[n], end));
      return Math.min(...gaps.filter(Number.isFinite));
    };
    // Nodes without a link are many, and must not hide the links that pass them.
    return nearest(this.named, toNode) ?? nearest(this.shown, toLink) ?? nearest(this.nodes, toNode);
  }

  hover(pixel) {
    const found = this.find(pixel);
    this.stage.style.cursor = found && !found.ends ? "pointer" : "";
    if (!found) return this.overlay.hush();
    if (found.ends) {
      const title = found.ends.map(({ name }) => name).join(found.directed ? " \u2192 " : " \u2014 ");
      const roles = found.directed ? ["From", "To"] : ["Between", "And"];
      const places = found.ends
        .map(({ facts }, end) => [roles[end], facts.map((fact) => fact.join(" ")).join("; ")])
        .filter(([, text]) => text);
      const facts = [[this.band.measure, found.value], ...found.facts, ...places];
      return this.overlay.tell(title, facts, pixel, this.camera);
    }
    const degree = this.band.degrees[this.nodes.indexOf(found)];
    const count = [this.band.tested ? "Links" : "Untested estimates", degree];
    this.overlay.tell(found.name, [...found.facts, count], pixel, this.camera);
  }

  click(pixel) {
    const found = this.find(pixel);
    if (found?.ends) return this.hover(pixel);
    this.nodeMenu.selectedIndex = found === this.chosen ? 0 : this.nodes.indexOf(found) + 1;
    this.filter();
  }

  setVisible(visible) {
    this.visible = visible;
    if (!visible && this.drawn) this.drawing.release();
    this.drawn &&= visible;
    this.refresh(false);
  }

  // Draw once at the next frame, however many changes come before it.
  refresh(contentChanged) {
    this.overlay.hush();
    this.stale ||= contentChanged;
    if (this.waiting) return;
    this.waiting = true;
    this.root.setAttribute("aria-busy", "true");
    requestAnimationFrame(() => {
      this.waiting = false;
      if (this.visible && this.stage.clientWidth) this.render();
      this.root.setAttribute("aria-busy", "false");
    });
  }

  render() {
    const { camera, drawing, overlay } = this;
    camera.resize(this.stage.clientWidth, this.stage.clientHeight);
    // Not during a drag, which new solids at every frame would slow.
    if (this.nodes.some(({ beside }) => beside) && !this.press) this.keepBeside();
    if (this.stale || !this.drawn) {
      const solids = new Solids();
      for (const link of this.shown) solids.addLink(link, this.millimetre, !this.band.tested);
      drawing.draw(solids, this.dots(), camera);
      overlay.name(this.named);
    } else {
      drawing.look(camera);
    }
    [this.stale, this.drawn] = [false, true];
    overlay.place(camera, this.shown);
  }

  // Move the nodes without a place to the right of the brain, behind which they would seem in it.
  keepBeside() {
    const { right, up, back } = this.camera;
    const apart = this.nodes.filter(({ beside }) => beside);
    apart.forEach((node, n) => {
      node.at = plus(scaled(right, 0.52), up, 0.45 - (0.4 * (n + 1)) / (apart.length + 1));
    });
    for (const link of this.shown.filter(({ ends }) => ends.some(({ beside }) => beside))) {
      const [start, end] = link.ends.map(({ at }) => at);
      const middle = plus(scaled(plus(start, end), 0.5), cross(plus(end, start, -1), back), 0.09);
      link.arc = arcThrough(start, middle, end);
    }
    this.stale = true;
  }

  dots() {
    const where = (test) => this.nodes.filter(test).map(({ at }) => at);
    const named = new Set(this.named);
    return [
      { points: [...where((node) => !named.has(node)), ...this.contacts], size: 1.6, color: "#888" },
      { points: where((node) => named.has(node) && !node.beside), size: 3.5, color: "#222" },
      { points: where((node) => node.beside), size: 4, color: "#222", symbol: "square" },
      { points: where((node) => node === this.chosen), size: 6, color: "#009E73" },
    ];
  }
}
