"""A strategy of `minimax`, in words and as a part of the report."""

import math
import os
import warnings
from collections import deque
from xml.etree.ElementTree import Element

from secgym.proofs.minimax.game import History, Script, State
from secgym.proofs.minimax.strategy import Strategy
from secgym.proofs.minimax.verifying import playable, verify_strategy
from secgym.report import formatting
from secgym.report.markup import Content, table, tag

_MOST_BRANCHES = 400
_MOST_DRAWS = 100
_OPEN_BRANCHES = 40
"""Later branches of a tree are folded."""


def summary(strategy: Strategy) -> dict[str, str]:
    """What the strategy shows, as labelled lines."""
    lines = {"ratio": formatting.ratio(strategy.ratio)}
    lines |= {label: formatting.printable(text) for label, text in strategy.statement.items()}
    if strategy.randomised:
        return lines | {"strategy": f"a distribution over {len(strategy.chances):,} instances"}
    return lines | {"strategy": f"a tree of {len(strategy.sends):,} positions"}


def kind_rows(strategy: Strategy) -> list[dict[str, str]]:
    kinds = strategy.kinds
    return [{"kind": str(kind)} | formatting.item_cells(kinds, kind) for kind in range(len(kinds.items))]


def strategy_article(source: object) -> Element:
    """The strategy is verified first, and a false one is marked."""
    strategy = playable(source)  # type: ignore[arg-type]
    title = formatting.printable(os.fspath(source)) if isinstance(source, str | os.PathLike) else "strategy"
    faults, lines = verify_strategy(strategy).faults, summary(strategy)
    for fault in faults:
        warnings.warn(f"{title}: {fault}", stacklevel=2)
    headline = tag(
        "p.headline",
        tag("strong", f"{strategy.ratio:.4g}" if math.isfinite(strategy.ratio) else "unbounded"),
        tag("span", "is claimed, and does not hold." if faults else "checked by backward induction."),
    )
    facts = [tag("div", tag("dt", label), tag("dd", text)) for label, text in lines.items()]
    facts += [tag("div.alarm", tag("dt", "disputed"), tag("dd", fault)) for fault in faults]
    rows: list[dict[str, Content]] = [{**row, "kind": _kind(kind)} for kind, row in enumerate(kind_rows(strategy))]
    return tag(
        "article",
        tag("p.source", title),
        tag("h1", f"Any algorithm on {formatting.printable(strategy.kinds.problem)}"),
        tag("section.verdict", headline, tag("dl", *facts)),
        tag(
            "section",
            tag("h2", "Kinds"),
            tag("p.lead", formatting.setting(strategy.kinds).replace(", in this order", "")),
            table(rows, formatting.columns(kind_rows(strategy), ("kind", "name"))),
        ),
        tag("section", tag("h2", "The adversary"), *(_distribution if strategy.randomised else _tree)(strategy)),
    )


def _kind(kind: int) -> Element:
    return tag("span.kind", str(kind), style=f"--kind:{kind}")


def _distribution(strategy: Strategy) -> list[Element]:
    draws = sorted(strategy.chances.items(), key=lambda draw: -draw[1])
    rows: list[dict[str, Content]] = [
        {
            "chance": tag("span", tag("span.chance", style=f"--share:{chance / draws[0][1]:.3f}"), f"{chance:.4g}"),
            "kinds": tag("span", *map(_kind, history)),
        }
        for history, chance in draws[:_MOST_DRAWS]
    ]
    rest = f" The likeliest {_MOST_DRAWS} are shown." * (len(draws) > _MOST_DRAWS)
    return [tag("p.lead", f"It draws one of these instances.{rest}"), table(rows, ["chance", "kinds"])]


def _tree(strategy: Strategy) -> list[Element]:
    """Breadth first, so that a large tree loses only its deepest branches."""
    game, root, drawn = strategy.new_game(), tag("div.tree"), 0
    pending: deque[tuple[Element, str, History, Script, State]] = deque([(root, "First", (), (), game.start)])
    while pending:
        parent, reply, history, script, state = pending.popleft()
        drawn += 1
        if (kind := strategy.sends.get((history, state.key, state.value))) is None:
            ratio = formatting.ratio(game.signed(game.payoff(history, state)))
            figures = f"{formatting.brief(state.value)} against {formatting.brief(game.optimum(history))}"
            parent.append(tag("span", f"{reply}: stop at {figures}, ratio ", tag("b", ratio)))
            continue
        line: list[Content] = [f"{reply}: send ", _kind(kind), f" as item {len(history)}"]
        if drawn + len(pending) > _MOST_BRANCHES:
            parent.append(tag("span", *line, ", and so on"))
            continue
        replies = tag("ul")
        parent.append(
            tag("details", tag("summary", *line), replies, **({"open": ""} if drawn <= _OPEN_BRANCHES else {}))
        )
        for then, turn in game.turns(script, kind).items():
            replies.append(branch := tag("li"))
            text = formatting.describe_moves(list(turn.moves), len(history)) or "no move"
            pending.append((branch, text, game.merged(history, kind), (*script, turn), then))
    lead = "Under each item are the algorithm's replies, each with the adversary's answer. Pointless ones are left out."
    return [tag("p.lead", lead), root]
