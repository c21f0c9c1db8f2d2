// Draws each chart when it nears the screen. Figures are made in Python; this adds the house style.
(() => {
  "use strict";

  const PRINT_WIDTH = 670;
  const NARROW = 520;
  const TALLEST_MAP = 620;
  const shared = JSON.parse(document.getElementById("shared").textContent);
  const touch = matchMedia("(pointer: coarse)").matches;
  const config = {
    displaylogo: false,
    displayModeBar: touch ? false : "hover",
    modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
  };
  const axis = {
    automargin: true,
    gridcolor: "#e8ecf0",
    zeroline: false,
    zerolinecolor: "#9aa5b1",
    exponentformat: "B",
    separatethousands: true,
    title: { standoff: 8 },
  };

  function style(narrow) {
    return {
      font: { family: getComputedStyle(document.body).fontFamily, size: narrow ? 10 : 12, color: "#1c2733" },
      margin: { l: 10, r: 12, t: 24, b: 10 },
      legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", traceorder: "normal" },
      hovermode: "closest",
      hoverlabel: { bgcolor: "#fff" },
      xaxis: {
        ...axis,
        showgrid: false,
        showline: true,
        linecolor: "#9aa5b1",
        ticks: "outside",
        nticks: narrow ? 5 : 10,
      },
      yaxis: { ...axis, ticklabelstandoff: 4 },
    };
  }

  function withShared(trace, narrow) {
    const whole = Object.fromEntries(
      Object.entries(trace).map(([key, value]) => [key, shared[value?.shared] ?? value]),
    );
    if (whole.marker?.colorscale) {
      // A bus with no value gets no dot.
      whole.x = whole.x.map((x, at) => (whole.marker.color[at] === null ? null : x));
    }
    if (narrow && typeof whole.marker?.size === "number") {
      whole.marker = { ...whole.marker, size: Math.max(3, 0.6 * whole.marker.size) };
    }
    return whole;
  }

  class Chart {
    constructor(figure) {
      this.plot = figure.querySelector(".plot");
      this.spec = JSON.parse(figure.querySelector("script").textContent);
      this.frame = this.spec.start;
      this.width = 0;
      this.near = false;
      figure.querySelector("input")?.addEventListener("input", ({ target }) => {
        this.frame = target.valueAsNumber;
        figure.querySelector("output").textContent = this.spec.frames[this.frame].label;
        this.width = 0;
        enqueue(this);
      });
    }

    height(width) {
      const { aspect, height } = this.spec;
      return aspect ? Math.round(Math.min(Math.max(width * aspect, 150), TALLEST_MAP) + 90) : height;
    }

    reserve(width) {
      this.plot.style.height = `${this.height(width)}px`;
    }

    draw(width = this.plot.clientWidth) {
      if (!width || width === this.width) return;
      const { data, frames, layout } = this.spec;
      const narrow = width < NARROW;
      const traces = [...data, ...(frames[this.frame]?.data ?? [])];
      this.width = width;
      this.reserve(width);
      Plotly.react(
        this.plot,
        traces.map((trace) => withShared(trace, narrow)),
        {
          ...structuredClone(layout),
          template: { layout: style(narrow) },
          width,
          height: this.height(width),
          // On a touch screen a drag must scroll the page.
          dragmode: touch ? false : "zoom",
          uirevision: width,
        },
        config,
      ).then(() => (this.plot.dataset.drawn = this.frame));
    }
  }

  // One chart a turn, so that the page answers in between. A slider's skipped stops are not drawn.
  const waiting = new Set();
  function enqueue(chart) {
    if (!waiting.size) setTimeout(drawNext);
    waiting.add(chart);
  }
  function drawNext() {
    const [chart] = waiting;
    waiting.delete(chart);
    if (waiting.size) setTimeout(drawNext);
    chart.draw();
  }

  const charts = new Map();
  const watcher = new IntersectionObserver(
    (entries) => {
      for (const { target, isIntersecting } of entries) {
        const chart = charts.get(target);
        chart.near = isIntersecting;
        if (isIntersecting) enqueue(chart);
      }
    },
    { rootMargin: "400px" },
  );
  for (const figure of document.querySelectorAll("figure.chart")) {
    charts.set(figure, new Chart(figure));
    watcher.observe(figure);
  }

  function fit() {
    const width = document.querySelector("main").clientWidth;
    for (const chart of charts.values()) {
      chart.reserve(width);
      if (chart.near) enqueue(chart);
    }
  }
  fit();
  addEventListener("resize", () => matchMedia("print").matches || fit());
  addEventListener("afterprint", fit);
  addEventListener("beforeprint", () => {
    for (const [figure, chart] of charts) {
      if (figure.closest("[hidden]")) continue;
      chart.reserve(PRINT_WIDTH);
      chart.draw(PRINT_WIDTH);
    }
  });

  for (const choice of document.querySelectorAll(".choice")) {
    choice.querySelector("select").addEventListener("change", ({ target }) => {
      choice.querySelectorAll(":scope > .option").forEach((option, at) => {
        option.hidden = at !== target.selectedIndex;
      });
    });
  }
})();
