// Draws each figure as it comes into view, and cuts the chosen day out of the packed series.
(() => {
  "use strict";
  const { figures, days } = JSON.parse(document.getElementById("payload").textContent);
  const plots = [...document.querySelectorAll(".plot")];
  const drawn = new Set();
  const MISSING = 65535;
  const PAPER_WIDTH_PX = 700; // A4 less its margins; Letter is wider.
  const CONFIG = {
    responsive: true,
    displaylogo: false,
    modeBarButtons: [["toImage", "resetScale2d"]],
  };
  let day = days ? days.shown : 0;

  function unpack(series, first, count) {
    series.bytes ??= atob(series.codes);
    return Array.from({ length: count }, (_, step) => {
      const at = 2 * (first + step);
      const code = series.bytes.charCodeAt(at) + 256 * series.bytes.charCodeAt(at + 1);
      return code === MISSING ? null : series.low + series.step * code;
    });
  }

  // The twin of `cut` in day.py.
  function cut({ values, at, ...trace }, { first, edges_h: edges }) {
    const ends = edges.slice(1);
    const y = unpack(values, first, ends.length);
    if (at === "edges") return { ...trace, x: edges, y: [...y, y.at(-1)] };
    if (at === "end") return { ...trace, x: ends, y };
    const width = ends.map((end, step) => end - edges[step]);
    return { ...trace, x: ends.map((end, step) => end - width[step] / 2), y, width };
  }

  function draw(plot) {
    const figure = figures[plot.dataset.name];
    // Plotly writes the ranges that it finds into the layout, and they must not outlast the day.
    const layout = structuredClone(figure.layout);
    let data = figure.data;
    if (figure.daily) {
      data = data.map((trace) => cut(trace, days.list[day]));
      Object.assign(layout.xaxis, structuredClone(days.list[day].clock));
    }
    drawn.add(plot);
    return Plotly.react(plot, data, layout, CONFIG);
  }

  function drawOnce(plot) {
    return drawn.has(plot) ? undefined : draw(plot);
  }

  function showDay(place) {
    day = place;
    document.getElementById("date").value = days.list[day].date;
    document.getElementById("day-note").textContent = days.list[day].note;
    document.getElementById("previous-day").disabled = day === 0;
    document.getElementById("next-day").disabled = day === days.list.length - 1;
    [...drawn].filter((plot) => figures[plot.dataset.name].daily).forEach(draw);
  }

  function connectPicker() {
    const input = document.getElementById("date");
    input.min = days.list[0].date;
    input.max = days.list.at(-1).date;
    input.addEventListener("change", () => {
      const place = days.list.findIndex(({ date }) => date === input.value);
      if (place >= 0 && place !== day) showDay(place);
    });
    input.addEventListener("blur", () => (input.value = days.list[day].date));
    document.getElementById("previous-day").addEventListener("click", () => showDay(day - 1));
    document.getElementById("next-day").addEventListener("click", () => showDay(day + 1));
    showDay(day);
  }

  async function drawAll() {
    const state = document.body.dataset;
    await Promise.all(
      plots.filter((plot) => plot.getBoundingClientRect().top < innerHeight).map(drawOnce),
    );
    state.openedMs = performance.now();
    const observer = new IntersectionObserver(
      (entries) => entries.forEach((entry) => entry.isIntersecting && drawOnce(entry.target)),
      { rootMargin: "300px" },
    );
    plots.forEach((plot) => observer.observe(plot));
    for (const plot of plots) {
      await new Promise((resume) => setTimeout(resume, 20));
      await drawOnce(plot);
    }
    state.drawnMs = performance.now();
  }

  function fitToPaper() {
    const main = document.querySelector("main");
    if (matchMedia("print").matches) return;
    main.style.setProperty("--screen-width", `${main.clientWidth}px`);
    main.style.setProperty("--print-zoom", Math.min(1, PAPER_WIDTH_PX / main.clientWidth));
  }

  addEventListener("resize", fitToPaper);
  addEventListener("beforeprint", () => plots.forEach(drawOnce));
  fitToPaper();
  if (days) connectPicker();
  drawAll();
})();
