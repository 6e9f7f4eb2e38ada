// The picture, which plotly.js renders. It is given numbers and colours alone, never users' text.

// Plotly's tolerances for normals suit a larger scene than ours.
const SMOOTH = { vertexnormalsepsilon: 0, facenormalsepsilon: 0, specular: 0, fresnel: 0 };
const AXIS = { visible: false, range: [-1, 1] };

const xyz = ([x, y, z]) => ({ x, y, z });
const columnsOf = (points) => xyz([0, 1, 2].map((axis) => points.map((point) => point[axis])));

class Drawing {
  constructor(element, points, [i, j, k]) {
    this.element = element;
    this.brain = {
      type: "mesh3d",
      ...columnsOf(points),
      i,
      j,
      k,
      color: "#c8d0dc",
      opacity: 0.1,
      lighting: { ...SMOOTH, ambient: 0.55, diffuse: 0.7 },
    };
  }

  // Each group of dots has points, a size in pixels, a colour and perhaps a symbol.
  draw(solids, dots, camera) {
    const traces = dots.map(({ points, ...marker }) => ({
      type: "scatter3d",
      mode: "markers",
      ...columnsOf(points),
      marker: { ...marker, opacity: 1 },
    }));
    if (solids.columns.i.length) {
      const lighting = { ...SMOOTH, ambient: 0.8, diffuse: 0.3 };
      traces.push({ type: "mesh3d", ...solids.columns, lighting });
    }
    const layout = {
      width: camera.width,
      height: camera.height,
      margin: { l: 0, r: 0, t: 0, b: 0 },
      showlegend: false,
      scene: {
        xaxis: { ...AXIS },
        yaxis: { ...AXIS },
        zaxis: { ...AXIS },
        aspectmode: "manual",
        aspectratio: xyz([2, 2, 2]),
        dragmode: "orbit", // the one mode in which any direction may be up
        hovermode: false,
        camera: this.placeOf(camera),
      },
    };
    const config = { displayModeBar: false, plotGlPixelRatio: clamp(devicePixelRatio, 1, 2) };
    return Plotly.react(this.element, [this.brain, ...traces], layout, config);
  }

  look(camera) {
    return Plotly.relayout(this.element, { "scene.camera": this.placeOf(camera) });
  }

  placeOf(camera) {
    return { eye: xyz(camera.eye), center: xyz(camera.centre), up: xyz(camera.up) };
  }

  // A browser grants a page about 16 WebGL contexts, and a report may have more views.
  release() {
    const canvas = this.element.querySelector(".gl-container canvas");
    Plotly.purge(this.element);
    dropContext(canvas?.getContext("webgl"));
  }
}

function dropContext(context) {
  context?.getExtension("WEBGL_lose_context")?.loseContext();
}

function hasWebGL() {
  const context = document.createElement("canvas").getContext("webgl");
  dropContext(context);
  return Boolean(context);
}
