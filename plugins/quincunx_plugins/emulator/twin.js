// The emulator's `predict` and `interval`, on the data of _export.py. Each part names its original.
(function (model) {
  "use strict";
  const { abs, exp, expm1, log, log1p, max, min, sqrt } = Math;
  const clip = (x, low, high) => min(max(x, low), high);

  function dot(a, b, count = a.length) {
    let sum = 0;
    for (let i = 0; i < count; i++) sum += a[i] * b[i];
    return sum;
  }

  // _warps.bend: the bent value, and its derivatives by the bend and by x.
  function bend(x, by) {
    if (abs(by) < 1e-6) by += 2e-6;
    const rise = expm1(min(by * x, 200));
    return [rise / by, (x * (rise + 1) - rise / by) / by, rise + 1];
  }

  // _warps.Power
  function power({ sign, size, centre, spread, shift, by, knee }) {
    const unbounded = sign * by <= 0;
    function standard(scaled) {
      const rise = max(by * scaled, knee - 1), tail = (rise - by * scaled) / knee;
      return (log1p(rise) - log1p(unbounded ? log1p(tail) : tail)) / by;
    }
    function back(scaled) {
      const value = centre + spread * standard(scaled);
      return size * (sign ? sign * (exp(clip(sign * value, -600, 150)) - shift) : value);
    }
    function forward(y) {
      const value = sign ? sign * log(max((sign * y) / size + shift, 0)) : y / size;
      const bent = (by * (value - centre)) / spread, past = log(knee) - bent;
      if (past < 0) return expm1(bent) / by;
      return (knee * (1 - expm1(unbounded ? expm1(past) : past)) - 1) / by;
    }
    return { standard, back, forward };
  }

  // loops.h: `kernel` sets the value at a gap, and its derivative over the gap.
  let value = 0, rate = 0;
  function kernel(shape, gap) {
    const s = sqrt(shape === 1 ? 5 : 3) * abs(gap);
    const fall = exp(-min(shape ? s : (gap * gap) / 2, 200));
    value = fall * (shape === 0 ? 1 : shape === 1 ? 1 + s + (s * s) / 3 : 1 + s);
    rate = -fall * (shape === 0 ? 1 : shape === 1 ? (5 / 3) * (1 + s) : 3);
  }

  // Stirling's series, from an argument that is large enough for it.
  function logGamma(x) {
    if (x < 15) return logGamma(x + 1) - log(x);
    const r = 1 / (x * x), series = 1 / 12 - r * (1 / 360 - r * (1 / 1260 - r / 1680));
    return (x - 0.5) * log(x) - x + log(2 * Math.PI) / 2 + series / x;
  }

  // The regularised incomplete beta function, by its continued fraction (DLMF 8.17.22).
  function beta(x, a, b) {
    if (x > (a + 1) / (a + b + 2)) return 1 - beta(1 - x, b, a);
    let fraction = 1, c = 1, d = 0;
    for (let k = 1; k < 500; k++) {
      const m = k >> 1, top = k % 2 ? -(a + m) * (a + b + m) : m * (b - m);
      const term = (top * x) / ((a + k - 1) * (a + k));
      d = 1 / (1 + term * d);
      c = 1 + term / c;
      fraction *= c * d;
      if (abs(c * d - 1) < 1e-14) break;
    }
    const size = a * log(x) + b * log1p(-x) + logGamma(a + b) - logGamma(a) - logGamma(b);
    return exp(size) / (a * fraction);
  }

  function student(t, freedom) {
    const tail = beta(freedom / (freedom + t * t), freedom / 2, 0.5) / 2;
    return t < 0 ? tail : 1 - tail;
  }

  // _member.Member: returns a function of a point, which gives its opinion.
  function prepare(member) {
    const { shape, shares, crosses, weights } = member, scale = power(member.scale);
    const n = weights.length, d = model.axes.length, p = member.root[0].length;

    // _form.Correlation.place
    function place(coordinates, levels) {
      const x = new Float64Array(d), byBend = new Float64Array(d);
      coordinates.forEach((each, f) => {
        const near = clip(each, -1, 1), [bent, by, slope] = bend(near, member.bends[f]);
        x[f] = (bent + (each - near) * slope) / member.lengths[f];
        byBend[f] = (by + near * (each - near) * slope) / member.lengths[f];
      });
      return { x, byBend, levels };
    }
    const runs = model.x.map((x, j) => place(x, model.levels[j]));

    // _form.Correlation.between and slopes: a point's correlations with the runs, and their
    // derivatives by each parameter, times the weights.
    const byGap = new Float64Array(d), byShare = new Float64Array(d);
    function compare(a) {
      const between = new Float64Array(n), moved = new Float64Array(p);
      for (let j = 0; j < n; j++) {
        const b = runs[j];
        let all = 1, squares = 0;
        for (let t = 0; t < crosses.length; t++) all *= crosses[t].matrix[a.levels[t]][b.levels[t]];
        for (let f = 0; f < d; f++) {
          const gap = (byGap[f] = a.x[f] - b.x[f]);
          squares += gap * gap;
          if (!shares) continue;
          kernel(shape, gap);
          const term = 1 - shares[f] + shares[f] * value;
          byGap[f] *= (shares[f] * rate) / term;
          byShare[f] = (shares[f] * (1 - shares[f]) * (value - 1)) / term;
          all *= term;
        }
        if (!shares) kernel(shape, sqrt(squares));
        between[j] = shares ? all : all * value;
        const pull = weights[j] * (shares ? all : all * rate);
        for (let f = 0; f < d; f++) {
          moved[f] -= pull * byGap[f] * (a.x[f] - b.x[f]);
          moved[d + f] += pull * byGap[f] * (a.byBend[f] - b.byBend[f]);
          if (shares) moved[2 * d + f] += pull * byShare[f];
        }
        for (let t = 0; t < crosses.length; t++) {
          const { matrix, slopes, at } = crosses[t], u = a.levels[t], v = b.levels[t];
          const rest = (weights[j] * between[j]) / (matrix[u][v] || 1);
          for (let q = 0; q < slopes.length; q++) moved[at + q] += rest * slopes[q][u][v];
        }
      }
      return { between, moved };
    }

    // Predictor: the Cholesky factor grows a row at a time.
    const factor = [], rows = runs.map(compare);
    function whiten(column, count = n) {
      for (let i = 0; i < count; i++) column[i] = (column[i] - dot(factor[i], column, i)) / factor[i][i];
      return column;
    }
    rows.forEach(({ between, moved }, i) => {
      const row = whiten(between.slice(0, i + 1), i);
      row[i] = sqrt(row[i] + member.noises[i] + member.nugget - dot(row, row, i));
      factor.push(row);
      moved[p - 2] = member.noises[i] * weights[i];
      moved[p - 1] = -member.byPower[i];
    });
    const ones = whiten(new Float64Array(n).fill(1)), precision = dot(ones, ones);
    const atRuns = Array.from({ length: p }, (_, q) => whiten(Float64Array.from(rows, (row) => row.moved[q])));
    const ofOnes = atRuns.map((each) => dot(ones, each));

    return function (coordinates, levels) {
      const { between, moved } = compare(place(coordinates, levels));
      const location = member.mean + dot(between, weights);
      const whitened = whiten(between), left = 1 - dot(ones, whitened);
      const near = clip(scale.standard(location), member.scale.low, member.scale.high);
      moved[p - 1] = -bend(near, member.scale.by)[1];
      const shifts = moved.map((each, q) => each - dot(atRuns[q], whitened) - (ofOnes[q] * left) / precision);
      let share = max(1 - dot(whitened, whitened) + (left * left) / precision, 0) + member.nugget;
      for (const row of member.root) share += dot(row, shifts) ** 2;
      return { member, scale, location, spread: sqrt(member.variance * share + member.scatter) };
    };
  }

  // Forecast.quantile, for 2.5% (side -1) or 97.5% (side 1). It lies between the opinions' own.
  function end(opinions, side) {
    const own = opinions.map((o) => o.scale.back(o.location + side * o.member.reach * o.spread));
    let low = min(...own), high = max(...own);
    for (let step = 0; step < 600; step++) {
      const middle = low / 2 + high / 2;
      let miss = -0.5 - 0.475 * side;
      for (const { member, scale, location, spread } of opinions) {
        miss += member.weight * student((scale.forward(middle) - location) / spread, member.freedom);
      }
      if (abs(miss) < 1e-9 || middle === low || middle === high) break;
      if (miss < 0) low = middle;
      else high = middle;
    }
    return low / 2 + high / 2;
  }

  // _average.Average
  const members = model.members.map(prepare);
  return function (given) {
    // Space.canonical
    const present = (factor) =>
      model.conditions[factor]?.tests.every(([parent, stops]) => stops.includes(given[parent]) && present(parent)) ?? true;
    const setting = given.map((stop, factor) => (present(factor) ? stop : model.conditions[factor].absent));
    if (model.unseen.some((stops, factor) => stops.includes(setting[factor]))) return null;
    const known = model.constant ?? model.made[setting.join()];
    if (known !== undefined) return [known, known, known];
    const read = ({ factor, values }) => values[setting[factor]];
    const opinions = members.map((opinion) => opinion(model.axes.map(read), model.terms.map(read)));
    let mean = 0;
    for (const { member, scale, location } of opinions) {
      mean += (member.weight * (scale.back(location - member.noise) + scale.back(location + member.noise))) / 2;
    }
    return [mean, end(opinions, -1), end(opinions, 1)];
  };
})
