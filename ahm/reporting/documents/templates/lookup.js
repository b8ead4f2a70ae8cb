"use strict";
// The twin of ahm/decide/rules/lookahead.py: one step ahead from the typed state, onto the solved values.
(() => {
  const data = JSON.parse(document.getElementById("lookup-data").textContent);
  const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer;
  const numbers = (text) => new Float64Array(bytes(text));
  const grids = data.states.map((state) => numbers(state.grid));
  const at = (values, node) => values[values.length > 1 ? node : 0];
  const operations = {
    add: (a, b) => a + b, subtract: (a, b) => a - b, multiply: (a, b) => a * b, divide: (a, b) => a / b,
    power: Math.pow, negative: (a) => -a, absolute: Math.abs, exp: Math.exp, log: Math.log, sqrt: Math.sqrt,
    minimum: Math.min, maximum: Math.max, less: (a, b) => a < b, less_equal: (a, b) => a <= b,
    greater: (a, b) => a > b, greater_equal: (a, b) => a >= b, equal: (a, b) => a === b,
    not_equal: (a, b) => a !== b, isnan: Number.isNaN, where: (condition, a, b) => (condition ? a : b),
  };

  function replay(tape, state) {
    const done = [];
    for (const [name, ...inputs] of tape) {
      if (name === "state") done.push([state[inputs[0]]]);
      else if (name === "constant") done.push(numbers(inputs[0]));
      else if (name === "sum") done.push([done[inputs[0]].reduce((a, b) => a + b)]);
      else {
        const operands = inputs.map((input) => done[input]);
        const length = Math.max(...operands.map((operand) => operand.length));
        done.push(Float64Array.from({ length }, (_, node) => operations[name](...operands.map((o) => at(o, node)))));
      }
    }
    return done;
  }

  function normalBelow(z) {
    if (Math.abs(z) > 8) return z > 0 ? 1 : 0;
    let sum = z;
    for (let term = z, odd = 3; Math.abs(term) > 1e-17 * Math.abs(sum); odd += 2) sum += term *= (z * z) / odd;
    return 0.5 + (sum * Math.exp((-z * z) / 2)) / Math.sqrt(2 * Math.PI);
  }

  // The lower neighbour and the upper one's share, held at the edges.
  function locate(points, value) {
    let lower = 0;
    while (lower < points.length - 2 && points[lower + 1] <= value) lower++;
    return [lower, Math.min(1, Math.max(0, (value - points[lower]) / (points[lower + 1] - points[lower])))];
  }

  function addError(row, grid, move, centre, chance) {
    if (move.nodes) {
      move.nodes[0].forEach((score, node) => {
        const [lower, share] = locate(grid, move.isLog ? centre * Math.exp(move.sd * score) : centre + move.sd * score);
        row[lower] += chance * move.nodes[1][node] * (1 - share);
        row[lower + 1] += chance * move.nodes[1][node] * share;
      });
      return;
    }
    const excess = grid.map((point) => {
      const z = (move.isLog ? Math.log(Math.max(centre, 1e-300) / Math.max(point, 1e-305)) : centre - point) / move.sd;
      if (move.isLog) return centre * Math.exp(move.sd ** 2 / 2) * normalBelow(z + move.sd) - point * normalBelow(z);
      return move.sd * (z * normalBelow(z) + Math.exp((-z * z) / 2) / Math.sqrt(2 * Math.PI));
    });
    let before = 1;
    grid.forEach((point, index) => {
      let beyond = index + 1 < grid.length ? (excess[index] - excess[index + 1]) / (grid[index + 1] - point) : 0;
      beyond = beyond < 1e-7 ? 0 : beyond > 1 - 1e-7 ? 1 : beyond;
      row[index] += chance * (before - beyond);
      before = beyond;
    });
  }

  function freeProbabilities(moves, done) {
    return moves.reduce((joint, move) => {
      const grid = numbers(move.grid);
      const row = new Array(grid.length).fill(0);
      done[move.probabilities].forEach((chance, node) => addError(row, grid, move, at(done[move.next[0]], node), chance));
      return joint.flatMap((chance) => row.map((share) => chance * share));
    }, [1]);
  }

  function landed(season, done, landings) {
    return season.models.flatMap((model) =>
      Array.from(done[model.probabilities]).flatMap((chance, node) =>
        landings.reduce((reached, points, axis) => {
          const [lower, share] = locate(points, at(done[model.next[axis]], node));
          // Each axis has a slot before its first point and after its last.
          return reached.flatMap(([point, weight]) => {
            const first = point * (points.length + 2) + lower + 1;
            return [[first, weight * (1 - share)], [first + 1, weight * share]];
          });
        }, [[model.block, model.weight * chance]])));
  }

  function exactChoice(rule, state, current) {
    const done = replay(rule.tape, state);
    const running = current === null ? null : rule.seasons[current] ?? rule.running;
    const free = freeProbabilities(running?.free ?? rule.free, done);
    const [table, landings] = [numbers(rule.values), rule.landings.map(numbers)];
    const layers = current === null ? 1 : rule.seasons.length;
    const values = rule.seasons.map((option, index) => {
      if (!done[option.allowed][0]) return -Infinity;
      const season = running ?? option;
      let ahead = 0;
      for (const [point, weight] of landed(season, done, landings)) {
        free.forEach((chance, next) => {
          ahead += weight * chance * table[(next * layers + (index % layers)) * rule.landingSize + point];
        });
      }
      return done[season.reward][0] + rule.discount * ahead;
    });
    const best = Math.max(...values);
    return Number.isFinite(best) ? values.findIndex((value) => value >= best - 1e-12 * Math.abs(best) - rule.tie) : -1;
  }

  function nearestChoice(state, current) {
    const cell = grids.reduce((number, grid, axis) => {
      const [lower, share] = locate(grid, state[axis]);
      return number * grid.length + lower + Math.round(share);
    }, current ?? 0);
    return new Uint16Array(bytes(data.cells))[cell];
  }

  const form = document.getElementById("lookup");
  const answer = document.getElementById("lookup-answer");
  function show() {
    const state = Array.from(form.querySelectorAll("input"), (input) => input.valueAsNumber);
    const current = form.querySelector("select")?.selectedIndex ?? null;
    delete answer.dataset.regulation;
    if (state.some((value, axis) => !Number.isFinite(value) || (value < 0 && data.states[axis].nonNegative))) {
      answer.textContent = "Type a possible count in each box.";
      return;
    }
    const chosen = data.regulations[data.rule ? exactChoice(data.rule, state, current) : nearestChoice(state, current)];
    const isOff = state.some((value, axis) => value < grids[axis][0] || value > grids[axis].at(-1));
    if (isOff && data.byCount) {
      answer.textContent = "This count is outside the table. Run ahm recommend with it.";
      return;
    }
    answer.textContent = chosen
      ? chosen.label + (chosen.description ? `: ${chosen.description}` : "")
        + (isOff ? ". This count is off the grid, so the answer is unreliable." : "")
      : "The plan gives no answer at this count.";
    if (chosen) answer.dataset.regulation = chosen.name;
  }
  form.addEventListener("input", show);
  form.addEventListener("submit", (event) => event.preventDefault());
  form.hidden = false;
  show();
})();
