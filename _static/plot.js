// Small SVG plots and sliders, for the figures that respond without a kernel.
"use strict";

window.ChemoPlot = (() => {
  const SVG = "http://www.w3.org/2000/svg";
  const [WIDTH, HEIGHT] = [340, 250];
  const BOX = { left: 54, right: WIDTH - 10, top: 22, bottom: HEIGHT - 42 };

  function add(parent, tag, attributes = {}, text = "") {
    const inSvg = tag === "svg" || parent.namespaceURI === SVG;
    const node = inSvg ? document.createElementNS(SVG, tag) : document.createElement(tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.textContent = text;
    return parent.appendChild(node);
  }

  // A labelled slider over `labels`. It calls `changed` with the index of the chosen one.
  function slider(parent, name, labels, start, changed) {
    const row = add(parent, "label", { class: "live-control" });
    add(row, "span", {}, name);
    const input = add(row, "input", { type: "range", max: labels.length - 1, value: start });
    const output = add(row, "output");
    const show = () => input.setAttribute("aria-valuetext", (output.value = labels[input.value]));
    input.addEventListener("input", () => {
      show();
      changed(Number(input.value));
    });
    show();
  }

  // The range of some series along "x" or "y", with room for bars and a margin.
  function extent(series, axis) {
    const values = series.flatMap((s) => {
      if (s.kind !== "bars") return s[axis];
      return axis === "y" ? [0, ...s.y] : s.x.flatMap((x) => [x - 0.5, x + 0.5]);
    });
    const [low, high] = [Math.min(...values), Math.max(...values)];
    const margin = high > low ? (axis === "y") * 0.05 * (high - low) : Math.abs(high) || 1;
    return [low - margin, high + margin];
  }

  function ticks([low, high]) {
    const power = 10 ** Math.floor(Math.log10((high - low) / 5));
    const step = power * [1, 2, 5, 10].find((k) => (high - low) / (k * power) <= 6);
    const first = Math.ceil(low / step - 1e-9);
    const length = Math.floor(high / step + 1e-9) - first + 1;
    return Array.from({ length }, (_, k) => Number(((first + k) * step).toPrecision(6)));
  }

  function tickLabel(value) {
    const plain = value === 0 || (Math.abs(value) >= 1e-3 && Math.abs(value) < 1e5);
    return (plain ? String(value) : value.toExponential()).replaceAll("-", "−");
  }

  const colour = (s) => (s.color === null ? "currentColor" : `var(--live-${s.color})`);

  // Draw one panel, in the form that `chemo_lab.notebook.live.panel` gives it.
  // Without `ylim` it is an empty channel between two walls.
  function panel(parent, { series, xlabel, ylabel, title }, xlim, ylim) {
    const svg = add(parent, "svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}` });
    const [width, height] = [BOX.right - BOX.left, BOX.bottom - BOX.top];
    const X = (x) => BOX.left + (width * (x - xlim[0])) / (xlim[1] - xlim[0]);
    const Y = (y) => {
      const share = (y - ylim[0]) / (ylim[1] - ylim[0]);
      return BOX.bottom - height * Math.max(-100, Math.min(100, share));
    };
    const write = (x, y, text, more) => add(svg, "text", { x, y, ...more }, text);
    for (const x of ticks(xlim)) {
      add(svg, "path", { d: `M${X(x)} ${BOX.bottom}v4`, class: "axis" });
      write(X(x), BOX.bottom + 17, tickLabel(x));
    }
    for (const y of ylim ? ticks(ylim) : []) {
      add(svg, "path", { d: `M${BOX.left} ${Y(y)}h-4`, class: "axis" });
      write(BOX.left - 6, Y(y) + 4, tickLabel(y), { class: "end" });
    }
    const walls = `M${BOX.left} ${BOX.top}V${BOX.bottom}H${BOX.right}${ylim ? "" : `V${BOX.top}`}`;
    add(svg, "path", { d: walls, class: "axis" });
    write(BOX.left + width / 2, HEIGHT - 6, xlabel);
    write(-BOX.top - height / 2, 12, ylabel, { transform: "rotate(-90)" });
    write(BOX.left + width / 2, 13, title);

    // A nested svg clips what falls outside the axes.
    const viewBox = [BOX.left, BOX.top, width, height].join(" ");
    const inside = add(svg, "svg", { x: BOX.left, y: BOX.top, width, height, viewBox });
    const bars = series.filter((s) => s.kind === "bars");
    for (const s of series) {
      let d = "M" + s.x.map((x, i) => `${X(x).toFixed(1)} ${Y(s.y[i]).toFixed(1)}`).join("L");
      if (s.kind === "bars") {
        const step = (0.8 * (X(1) - X(0))) / bars.length;
        const shift = step * (bars.indexOf(s) - bars.length / 2);
        d = s.x.map((x, i) => `M${X(x) + shift} ${Y(0)}V${Y(s.y[i])}h${step}V${Y(0)}z`).join("");
      }
      const kind = s.color === null ? `${s.kind} truth` : s.kind;
      add(inside, "path", { d, class: kind, style: `color:${colour(s)}` });
    }
    return { svg, X };
  }

  function legend(parent, series) {
    for (const s of new Map(series.filter((s) => s.label).map((s) => [s.label, s])).values()) {
      const entry = add(parent, "span");
      const kind = s.color === null ? `${s.kind} truth` : s.kind;
      add(entry, "i", { class: kind, style: `color:${colour(s)}` });
      entry.append(s.label);
    }
  }

  return { add, slider, extent, panel, legend };
})();
