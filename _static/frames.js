// Shows the precomputed figures of `chemo_lab.notebook.live`: one frame for each slider setting.
// Each figure is followed by a copy of this script, which draws those that are still waiting.
"use strict";

for (const script of document.querySelectorAll(".live > script")) {
  const { add, slider, extent, panel, legend } = window.ChemoPlot;
  const figure = script.parentElement;
  const { controls, frames } = JSON.parse(script.textContent);
  const chosen = controls.map((control) => control.start);
  figure.replaceChildren();
  const key = add(figure, "div", { class: "live-legend" });
  const label = { role: "img", "aria-label": figure.dataset.alt };
  const panels = add(figure, "div", { class: "live-panels", ...label });

  const draw = () => {
    const index = chosen.reduce((sum, k, i) => sum * controls[i].labels.length + k, 0);
    // The vertical axes hold still while the last control moves.
    const start = index - chosen.at(-1);
    const neighbours = frames.slice(start, start + controls.at(-1).labels.length);
    key.replaceChildren();
    panels.replaceChildren();
    legend(key, frames[index].flatMap((each) => each.series));
    frames[index].forEach((each, k) => {
      const series = neighbours.flatMap((frame) => frame[k].series);
      panel(panels, each, extent(each.series, "x"), each.ylim ?? extent(series, "y"));
    });
  };

  controls.forEach(({ name, labels }, i) => {
    if (labels.length < 2) return;
    slider(figure, name, labels, chosen[i], (k) => {
      chosen[i] = k;
      draw();
    });
  });
  draw();
}
