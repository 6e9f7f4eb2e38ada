// Finding the views of a page, and bringing each to life when it is scrolled into sight.

async function unpack(packed) {
  const bytes = Uint8Array.from(atob(packed), (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).text();
}

let plotlyLoaded;

async function loadPlotly(key) {
  add(document.head, "script", "", await unpack(window.latentconnStore[key]));
}

async function makeView(root) {
  await (plotlyLoaded ??= loadPlotly(root.dataset.library));
  const packed = [root.dataset.content, window.latentconnStore[root.dataset.mesh]];
  const [content, mesh] = (await Promise.all(packed.map(unpack))).map((text) => JSON.parse(text));
  return new View(root, content, mesh);
}

function tell(root, state, text) {
  root.dataset.state = state;
  root.querySelector(".lc-notice").textContent = text;
}

function giveUp(root, reason) {
  const text = `The brain that turns cannot be shown: ${reason}.`;
  tell(root, "failed", `${text} The fixed views show the strongest links.`);
}

function watch(root) {
  let view;
  const onChange = async (entries) => {
    const visible = entries.at(-1).isIntersecting;
    if (!visible && !view) return;
    try {
      (await (view ??= makeView(root))).setVisible(visible);
      tell(root, "ready", "The brain that turns is not printed. See the fixed views.");
    } catch (error) {
      giveUp(root, error.message);
    }
  };
  tell(root, "waiting", "Loading the brain.");
  new IntersectionObserver(onChange, { rootMargin: "100px" }).observe(root);
}

function start(key, style) {
  document.addEventListener("DOMContentLoaded", () => {
    add(document.head, "style", "", style);
    let lack = hasWebGL() ? "" : "this browser has no WebGL, or has it turned off";
    if (!window.DecompressionStream) lack = "this browser is too old";
    for (const root of document.querySelectorAll(`[data-program="${key}"]`)) {
      if (lack) giveUp(root, lack);
      else watch(root);
    }
    const frame = window.frameElement; // in a notebook
    const fit = () => (frame.style.height = `${document.documentElement.offsetHeight + 2}px`);
    if (frame?.srcdoc) new ResizeObserver(fit).observe(document.documentElement);
  });
}
