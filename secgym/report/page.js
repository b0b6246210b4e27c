// Draws the replays that replay_json.py prepares. Strings go into the page as text, never as markup.
"use strict";

const MOST_TICKS = 12;

function make(name, ...children) {
  const [kind, ...classes] = name.split(".");
  const element = document.createElement(kind);
  element.classList.add(...classes);
  element.append(...children);
  return element;
}

function styled(element, figures) {
  for (const [name, figure] of Object.entries(figures)) element.style.setProperty(`--${name}`, figure);
  return element;
}

function button(name, text, label, action) {
  const element = make(`button.${name}`, text);
  element.title = element.ariaLabel = label;
  element.addEventListener("click", action);
  return element;
}

// Cells of equal width, one for each frame, so that all the rows line up.
function row(name, run, at, contents) {
  const cells = run.frames.map((frame, place) => {
    const cell = make("div.cell", ...contents(frame, place));
    cell.classList.toggle("now", place === at);
    cell.classList.toggle("future", place > at);
    cell.dataset.place = place;
    return cell;
  });
  return make(`div.row.${name}`, ...cells);
}

function heading(name, reading, axis) {
  return make("div.heading", make("span", name, " ", make("b", reading)), make("small", axis));
}

function items(run, at) {
  const bars = row("items", run, at, (frame, place) => {
    const dropped = frame.drops.reduce((sum, [when, share]) => sum + (when <= at ? share : 0), 0);
    const held = place <= at ? frame.taken - dropped : 0;
    const fills = [styled(make("i.held"), { share: held }), styled(make("i.dropped"), { share: dropped })];
    const label = run.frames.length <= MOST_TICKS || place === at ? frame.worth : "";
    return [styled(make("div.bar", ...fills, make("small", label)), { level: frame.level })];
  });
  const optimum = row("optimal", run, at, (frame) => [styled(make("i.optimum"), { share: frame.optimal })]);
  const every = Math.ceil(run.frames.length / (run.arrivals < 100 ? MOST_TICKS : MOST_TICKS / 2));
  const ticks = row("ticks", run, at, (frame, place) => (place % every ? [] : [frame.span.split("-")[0]]));
  return [heading(`${run.key} of each arrival`, "", run.axis), bars, optimum, ticks];
}

// Bins or machines, as they stand after this arrival. A bin appears with its first item.
function packing({ width, walls, axis, solutions }, at) {
  return solutions.flatMap(({ kind, name, columns }) => {
    const stacks = columns.map((pieces) => {
      const placed = pieces.filter(([when]) => when <= at);
      const blocks = placed.map(([when, base, level]) => {
        const block = styled(make(`i.${kind}`), { base, level });
        block.classList.toggle("latest", when === at);
        return block;
      });
      return make(walls && placed.length ? "div.stack.walls" : "div.stack", ...blocks);
    });
    return [heading(name, "", axis), styled(make("div.stacks", ...stacks), { width })];
  });
}

function track(run, at, { name, axis, levels, texts, goal }) {
  const marks = row(goal ? "track.value" : "track", run, at, (_, place) =>
    levels[place] === null || place > at ? [] : [styled(make("div.mark"), { level: levels[place] })],
  );
  if (goal) marks.append(styled(make("div.goal"), { level: goal.level }));
  return [heading(name, texts[at], goal ? `dashed: ${goal.text}` : axis), marks];
}

function gauge([name, share]) {
  const meter = make("div.meter", styled(make("i.held"), { share: Math.min(1, share) }));
  return make("div.gauge", make("span", name), meter, make("span", `${(100 * share).toFixed(1)}%`));
}

function legend(runs) {
  const drops = runs.some((run) => run.frames.some((frame) => frame.drops.length));
  let keys = { held: "held", ...(drops && { dropped: "dropped" }), passed: "not taken", optimum: "in the optimum" };
  if (runs[0].key !== "value") keys = { held: "a move", passed: "no move", optimum: "the optimum moves" };
  if (runs[0].packing) keys = { held: "the algorithm", optimum: "the optimum", latest: "this arrival" };
  return make("div.legend", ...Object.entries(keys).map(([key, text]) => make("span", make(`i.${key}`), text)));
}

function mount(root) {
  const runs = JSON.parse(root.dataset.runs);
  let run = runs[0];
  let at = 0;

  const end = () => run.frames.length - 1;
  const moves = {
    Home: () => show(0),
    ArrowLeft: () => show(at - 1),
    ArrowRight: () => show(at + 1),
    End: () => show(end()),
  };
  const tabs = runs.map((each) => button("tab", each.name, each.name, () => show(Infinity, each)));
  const caption = make("p.caption");
  const position = make("output");
  const chart = make("div.chart");
  const story = make("dl.story");
  const gauges = make("div.gauges");
  const controls = make(
    "div.controls",
    button("first", "«", "First arrival (Home)", moves.Home),
    button("back", "‹ Back", "Back (left arrow)", moves.ArrowLeft),
    button("next", "Next ›", "Next (right arrow)", moves.ArrowRight),
    button("last", "»", "Last arrival (End)", moves.End),
    position,
  );

  function show(place, chosen = run) {
    run = chosen;
    at = Math.max(0, Math.min(end(), place));
    const frame = run.frames[at];
    tabs.forEach((tab, index) => (tab.ariaPressed = runs[index] === run));
    caption.textContent = run.caption;
    position.textContent = `arrival ${frame.span} of ${run.arrivals.toLocaleString("en")}`;
    chart.classList.toggle("dense", run.frames.length > 40);
    const stacks = run.packing ? packing(run.packing, at) : [];
    chart.classList.toggle("packed", stacks.length > 0);
    chart.replaceChildren(...stacks, ...items(run, at), ...run.tracks.flatMap((each) => track(run, at, each)));
    story.replaceChildren(...frame.story.map(([label, text]) => make("div", make("dt", label), make("dd", text))));
    gauges.replaceChildren(...frame.gauges.map(gauge));
  }

  chart.addEventListener("click", ({ target }) => {
    const cell = target.closest(".cell");
    if (cell) show(Number(cell.dataset.place));
  });
  story.ariaLive = "polite";
  root.tabIndex = 0;
  root.replaceChildren(
    make("div.tabs", ...(runs.length > 1 ? tabs : [])),
    caption,
    make("div.toolbar", controls, legend(runs)),
    make("div.board", chart, make("div.aside", story, gauges)),
  );
  show(end());
  return { root, moves };
}

const replays = [...document.querySelectorAll(".replay")].map(mount);

// Keys go to the replay that has the focus, or else to the one in view. Home and End need the focus.
document.addEventListener("keydown", (event) => {
  if (event.altKey || event.ctrlKey || event.metaKey || event.target.closest(".scroll")) return;
  const visible = replays.filter(({ root }) => {
    const { top, bottom } = root.getBoundingClientRect();
    return bottom > 0 && top < innerHeight;
  });
  const focused = visible.find(({ root }) => root.contains(event.target));
  const move = (focused ?? (event.key.startsWith("Arrow") ? visible[0] : undefined))?.moves[event.key];
  if (move) {
    event.preventDefault();
    move();
  }
});
