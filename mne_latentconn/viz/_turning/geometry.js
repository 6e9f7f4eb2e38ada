// Vectors, the camera, and the solid arrows. The brain is one unit wide, around the origin.

const plus = (a, b, times = 1) => a.map((value, axis) => value + times * b[axis]);
const scaled = (a, times) => a.map((value) => times * value);
const dot = (a, b) => a.reduce((sum, value, axis) => sum + value * b[axis], 0);
const cross = ([a, b, c], [x, y, z]) => [b * z - c * y, c * x - a * z, a * y - b * x];
const distance = (a, b) => Math.hypot(...plus(a, b, -1));
const unit = (a) => scaled(a, 1 / (Math.hypot(...a) || 1));
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

const HALF_FIELD = Math.tan(Math.PI / 8); // plotly's camera sees 45 degrees from top to bottom
const FULL_VIEW = 1.3; // the distance from which the brain fills the stage

// The view keeps the camera itself, since it must know where each link lies on the screen.
class Camera {
  constructor(focus) {
    this.focus = focus; // what zooming closes in on
    this.aim(0, 90);
  }

  // The azimuth is 0 from behind and 90 from the right; both angles are in degrees.
  aim(azimuth, elevation) {
    this.zoom = 1;
    this.shift = [0, 0, 0];
    this.azimuth = this.elevation = 0;
    this.turn(azimuth, elevation);
  }

  turn(azimuth, elevation) {
    this.azimuth += azimuth;
    this.elevation = clamp(this.elevation + elevation, -90, 90);
    const [around, above] = [this.azimuth, this.elevation].map((angle) => (angle * Math.PI) / 180);
    const level = Math.cos(above);
    this.back = [Math.sin(around) * level, -Math.cos(around) * level, Math.sin(above)];
    this.right = [Math.cos(around), Math.sin(around), 0];
    this.up = cross(this.back, this.right);
  }

  magnify(times) {
    this.zoom = clamp(this.zoom * times, 0.6, 10);
  }

  resize(width, height) {
    [this.width, this.height] = [width, height];
  }

  // Carry the picture along by some pixels.
  slide(x, y) {
    const step = (2 * HALF_FIELD * this.range) / this.height;
    this.shift = plus(plus(this.shift, this.right, -x * step), this.up, y * step);
  }

  get range() {
    return (FULL_VIEW * Math.max(1, this.height / this.width)) / this.zoom;
  }

  get centre() {
    return plus(this.shift, this.focus, Math.max(0, 1 - 1 / this.zoom ** 2));
  }

  get eye() {
    return plus(this.centre, this.back, this.range);
  }

  // Return a point's pixel in the stage, or NaN if it lies behind the camera.
  project(point) {
    const ray = plus(point, this.eye, -1);
    const depth = -dot(ray, this.back);
    const scale = depth > 0 ? this.height / (2 * HALF_FIELD * depth) : NaN;
    return [
      this.width / 2 + scale * dot(ray, this.right),
      this.height / 2 - scale * dot(ray, this.up),
    ];
  }
}

// Return the function that runs along a parabola through three points, from 0 to 1.
function arcThrough(start, middle, end) {
  const bulge = plus(middle, plus(start, end), -0.5);
  return (t) => plus(plus(scaled(start, 1 - t), end, t), bulge, 4 * t * (1 - t));
}

const SIDES = 8; // of a shaft
const PIECES = 15; // along it; odd, so that a dashed one is solid at both ends

// Triangles, in the columns that plotly takes.
class Solids {
  constructor() {
    this.columns = { x: [], y: [], z: [], i: [], j: [], k: [], vertexcolor: [] };
  }

  // Add a shaft along a link's arc and, if it is directed, a head whose tip meets the target.
  addLink(link, millimetre, dashed) {
    const { arc } = link;
    const speed = 100 * distance(arc(0.99), arc(1));
    if (!speed) return; // both ends share a place
    const radius = millimetre * (0.45 + 0.65 * link.weight);
    const tip = link.directed ? 1 - Math.min((2 * millimetre) / speed, 0.1) : 1;
    const neck = link.directed ? tip - Math.min((6 * millimetre + 4 * radius) / speed, 0.45) : 1;
    const across = unit(cross(plus(arc(0.5), arc(0), -1), plus(arc(1), arc(0), -1)));
    const ring = (t, size) => this.addRing(link, t, size, across);
    let last = ring(0, radius);
    for (let piece = 1; piece <= PIECES; piece++) {
      const next = ring((neck * piece) / PIECES, radius);
      if (!dashed || piece % 2) this.join(last, next);
      last = next;
    }
    if (link.directed) {
      const rim = 1.3 * millimetre + 2.2 * radius;
      this.join(ring(neck, 0), ring(neck, rim));
      this.join(ring(neck, rim), ring(tip, 0));
    }
  }

  addRing({ arc, colour }, t, radius, across) {
    const { x, y, z, vertexcolor } = this.columns;
    const outward = unit(cross(plus(arc(t + 0.01), arc(t), -1), across));
    for (let side = 0; side < SIDES; side++) {
      const turn = (2 * Math.PI * side) / SIDES;
      const spoke = plus(scaled(across, Math.cos(turn)), outward, Math.sin(turn));
      plus(arc(t), spoke, radius).forEach((value, axis) => [x, y, z][axis].push(value));
      vertexcolor.push(colour);
    }
    return x.length - SIDES;
  }

  join(first, second) {
    const { i, j, k } = this.columns;
    for (let side = 0; side < SIDES; side++) {
      const next = (side + 1) % SIDES;
      i.push(first + side, first + next);
      j.push(first + next, second + next);
      k.push(second + side, second + side);
    }
  }
}

function distanceToSegment(point, start, end) {
  const along = plus(end, start, -1);
  const share = clamp(dot(plus(point, start, -1), along) / (dot(along, along) || 1), 0, 1);
  return distance(point, plus(start, along, share));
}
