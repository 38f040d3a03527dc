// Draws the figures that the page carries as JSON, and fits them to paper for printing.

const PAPER_WIDTH = 680;
const PAPER_HEIGHT_SHARE = 0.8;
const touch = matchMedia("(pointer: coarse)").matches;
const CONFIG = {
  responsive: true,
  displayModeBar: touch ? false : "hover",
  displaylogo: false,
  // Plotly's default toolbar has a button that uploads the figure to its own site.
  modeBarButtons: [["toImage", "resetScale2d"]],
};

const plots = [...document.querySelectorAll(".plot")].map((element) => ({
  element,
  figure: JSON.parse(element.nextElementSibling.textContent),
}));

function draw({ element, figure }, size = {}) {
  // On a phone, a drag must scroll the page and not zoom the chart.
  const layout = { ...structuredClone(figure.layout), dragmode: touch ? false : "zoom", ...size };
  return Plotly.newPlot(element, figure.data, layout, { ...CONFIG, responsive: !size.width });
}

let unfolded = [];

addEventListener("beforeprint", () => {
  unfolded = [...document.querySelectorAll("details:not([open])")];
  for (const details of unfolded) details.open = true;
  waiting.clear();
  for (const plot of plots) {
    draw(plot, { width: PAPER_WIDTH, height: PAPER_HEIGHT_SHARE * plot.figure.layout.height });
  }
});

addEventListener("afterprint", () => {
  for (const details of unfolded) details.open = false;
  waiting = new Set(plots);
  drawVisible();
});

// A folded chart has no width to be drawn at, so it waits for its fold to open.
let waiting = new Set(plots);

// One at a time, so that the verdict can be read and the page scrolled meanwhile.
async function drawVisible() {
  delete document.body.dataset.drawn;
  for (const plot of waiting) {
    if (plot.element.closest("details:not([open])")) continue;
    await new Promise((resume) => setTimeout(resume));
    if (waiting.delete(plot)) await draw(plot);
  }
  document.body.dataset.drawn = "true";
}

addEventListener("toggle", drawVisible, { capture: true });

document.getElementById("save-request")?.addEventListener("click", ({ target }) => {
  const request = new Blob([document.getElementById("request").textContent]);
  target.href = URL.createObjectURL(request);
});

await drawVisible();
