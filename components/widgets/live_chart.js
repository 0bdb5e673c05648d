// Draws the chart that live_chart.py sends, with the copy of Plotly that Streamlit has loaded.

const GRID = "rgba(134, 141, 150, 0.2)";
const NARROWEST = 150;

function template(plot) {
  const style = getComputedStyle(plot);
  const color = style.getPropertyValue("--st-text-color");
  const background = style.getPropertyValue("--st-background-color");
  const axis = { gridcolor: GRID, tickcolor: GRID, linecolor: "#868d96", title: { font: { size: 13 } } };
  return {
    layout: {
      font: { color, family: style.fontFamily, size: 12 },
      paper_bgcolor: background,
      plot_bgcolor: background,
      hoverlabel: { bgcolor: background, font: { color } },
      modebar: { bgcolor: "rgba(0, 0, 0, 0)", color: "#868d96", activecolor: color },
      xaxis: { ...axis, showgrid: false },
      yaxis: axis,
    },
  };
}

function fullScreenButton(plot) {
  const click = () => (document.fullscreenElement ? document.exitFullscreen() : plot.requestFullscreen());
  return { name: "Full screen", icon: window.Plotly.Icons.autoscale, click };
}

function draw(plot) {
  // A chart in a folded section has no width, and is drawn when that is opened.
  if (!plot.isConnected || !plot.clientWidth) return;
  if (!window.Plotly) {
    setTimeout(() => draw(plot), 30);
    return;
  }
  const width = Math.max(plot.clientWidth, NARROWEST);
  const height = plot.clientHeight;
  const look = template(plot);
  const wanted = JSON.stringify([width, height, look]) + plot.chart;
  if (wanted === plot.drawn) return;
  plot.drawn = wanted;
  const { data, layout, config } = JSON.parse(plot.chart);
  config.modeBarButtons[0].push((plot.fullScreenButton ??= fullScreenButton(plot)));
  window.Plotly.react(plot, data, { ...layout, width, height, template: look }, config);
}

function drawSoon(plot) {
  if (plot.getBoundingClientRect().top < window.innerHeight) draw(plot);
  // What lies below the fold waits until the rest has been painted.
  else setTimeout(() => draw(plot), 150);
}

export default function ({ data, parentElement }) {
  let plot = parentElement.querySelector(".live-chart");
  if (!plot) {
    plot = parentElement.appendChild(document.createElement("div"));
    plot.className = "live-chart";
    plot.setAttribute("role", "figure");
    plot.sizes = new ResizeObserver(() => drawSoon(plot));
  }
  plot.chart = data.chart;
  plot.style.height = `${data.height}px`;
  plot.setAttribute("aria-label", data.described);
  plot.sizes.observe(plot);
  drawSoon(plot);
  return () => plot.sizes.disconnect();
}
