// The profiler. `twins` are the surrogates' own functions. A setting is an index into each
// factor's stops. Users' text enters the page only through textContent.
(function (twins) {
  "use strict";
  const { start, factors, rules, outputs } = JSON.parse(document.getElementById("profile").textContent);
  const LEFT = 56, RIGHT = 212, TOP = 2, BOTTOM = 118, POINTS = 25;
  const fixed = !twins.length, cards = [...document.querySelectorAll(".control")];
  const changed = (from, factor, stop) => from.map((each, at) => (at === factor ? stop : each));
  let setting = start, queue = [];

  // Each gives [prediction, low, high], with no ends if the model has none; or null.
  const predictors = outputs.map(({ twin, data, curves }) => {
    if (!fixed) return twins[twin](data);
    return (at) => {
      const moved = Math.max(0, at.findIndex((stop, factor) => stop !== start[factor]));
      return curves[moved][at[moved]];
    };
  });

  function breaks({ factors: own, rows, edges }, at) {
    if (edges) {
      // The table starts as allowed, and changes at each edge.
      const index = own.reduce((sum, f) => sum * factors[f].numbers.length + at[f], 0);
      const passed = edges.findIndex((edge) => edge > index);
      return (passed < 0 ? edges.length : passed) % 2 === 1;
    }
    return rows.some(([weights, bound, equal]) => {
      const terms = [-bound, ...weights.map((weight, f) => weight * factors[f].numbers[at[f]])];
      const excess = terms.reduce((a, b) => a + b), size = terms.reduce((a, b) => a + Math.abs(b), 0);
      return (equal ? Math.abs(excess) : excess) > 1e-12 * size;
    });
  }

  // With digits enough to show a change of a tenth of `detail`.
  function format(value, detail, least = 4) {
    const wanted = detail > 0 && value ? Math.ceil(Math.log10(Math.abs(value) / detail)) + 1 : 6;
    const rounded = Number(value.toPrecision(Math.min(Math.max(wanted, least), 12)));
    const size = Math.abs(rounded);
    return size && (size < 1e-3 || size >= 1e5) ? rounded.toExponential().replace("+", "") : String(rounded);
  }

  function add(svg, name, attributes, text = "") {
    const element = svg.appendChild(document.createElementNS(svg.namespaceURI, name));
    for (const key in attributes) element.setAttribute(key, attributes[key]);
    element.textContent = text;
  }

  function draw(card, o, now) {
    const f = Number(card.dataset.factor), { places, apart } = factors[f], output = outputs[o];
    const through = fixed ? start : setting, every = apart ? 1 : Math.ceil((places.length - 1) / POINTS);
    const stops = [...places.keys()].filter((s) => s % every === 0 || s === places.length - 1 || s === setting[f]);
    const points = stops.map((s) => [s, predictors[o](changed(through, f, s))]).filter(([, y]) => y);

    // The axis spans the results, so that it stays still while the curves move.
    const spanned = [...output.range, ...(now ? [now[0]] : [])];
    const low = Math.min(...spanned), high = Math.max(...spanned), log = output.log && low > 0;
    const scaled = (y) => (log ? Math.log(Math.max(y, 1e-300)) : y);
    const share = (y) => 0.16 + (0.68 * (scaled(y) - scaled(low))) / (scaled(high) - scaled(low));
    const up = (y) => (BOTTOM - (BOTTOM - TOP) * Math.min(Math.max(share(y), -9), 9)).toFixed(1);
    const inset = apart ? 14 : 0;
    const along = (s) => (LEFT + inset + (RIGHT - LEFT - 2 * inset) * places[s]).toFixed(1);
    const trace = (end) => points.map(([s, y]) => `${along(s)},${up(y[end] ?? y[0])}`);

    const svg = card.querySelectorAll("svg")[o];
    const path = (style, d) => add(svg, "path", { class: style, d });
    svg.replaceChildren();
    let barred = "";
    places.forEach((_, s) => {
      if (!rules.some((rule) => breaks(rule, changed(through, f, s)))) return;
      const from = s ? (+along(s - 1) + +along(s)) / 2 : LEFT;
      const to = s + 1 < places.length ? (+along(s) + +along(s + 1)) / 2 : RIGHT;
      barred += `M${from},${TOP}H${to}V${BOTTOM}H${from}Z`;
    });
    if (barred) path("barred", barred);
    for (const y of [low, high]) {
      path("grid", `M${LEFT},${up(y)}H${RIGHT}`);
      add(svg, "text", { class: "end", x: LEFT - 4, y: +up(y) + 3 }, format(y, high - low, 3));
    }
    for (const y of output.limits) path("limit", `M${LEFT},${up(y)}H${RIGHT}`);
    path("guide", `M${along(setting[f])},${TOP}V${BOTTOM}`);
    if (apart && points.length) {
      const highs = trace(2);
      path("whisker", trace(1).map((end, at) => `M${end}L${highs[at]}`).join(""));
      path("dots mean", trace(0).map((point) => `M${point}h0`).join(""));
    } else if (points.length) {
      path("band", `M${[...trace(1), ...trace(2).reverse()].join("L")}Z`);
      path("curve", `M${trace(0).join("L")}`);
    }
    const here = points.find(([s]) => s === setting[f]);
    if (here) path("dots now", `M${along(here[0])},${up(here[1][0])}h0`);
    svg.classList.remove("stale");
  }

  // Curves are drawn a few at a time, so that a slider never sticks. One that is drawn goes to
  // the back of the next queue, so that during a drag each gets its turn.
  const panels = cards.flatMap((card) => outputs.map((_, o) => [card, o]));
  function work(mine, now) {
    const until = performance.now() + 15;
    while (mine === queue && mine.length) {
      const [card, o] = mine.shift();
      draw(card, o, now[o]);
      panels.push(panels.shift());
      if (performance.now() > until) return setTimeout(work, 0, mine, now);
    }
  }

  function show(next) {
    setting = next;
    for (const card of cards) {
      const f = card.dataset.factor, label = factors[f].labels[setting[f]];
      const control = card.querySelector("input, select");
      control.value = setting[f];
      control.setAttribute("aria-valuetext", label);
      card.querySelector("output")?.replaceChildren(label);
      for (const svg of card.querySelectorAll("svg")) svg.classList.add("stale");
    }
    const now = predictors.map((predict) => predict(setting));
    document.querySelectorAll(".reading").forEach((reading, o) => {
      const [mean, low, high] = now[o] ?? [], text = (y) => format(y, high - low);
      reading.dataset.numbers = JSON.stringify(now[o]);
      reading.querySelector(".value").textContent = now[o] ? text(mean) : "unknown";
      reading.querySelector(".interval").textContent = !now[o]
        ? "no result at this level"
        : low === undefined ? "the model gives no interval"
        : low === high ? "a run's own result" : `${text(low)} to ${text(high)}`;
    });
    const broken = rules.filter((rule) => breaks(rule, setting));
    const names = [...new Set(broken.flatMap((rule) => rule.factors))].map((f) => factors[f].name);
    document.getElementById("breach").textContent = broken.length
      ? `The domain does not allow this setting of ${names.join(", ")}.`
      : "";
    work((queue = [...panels]), now);
  }

  for (const card of cards) {
    card.addEventListener("input", ({ target }) =>
      show(changed(fixed ? start : setting, Number(card.dataset.factor), Number(target.value))));
  }
  document.getElementById("reset").addEventListener("click", () => show(start));
  show(start);
})
