"""A directed graph as pairs `from to`. A node is an item, and covers the nodes that it points to."""

import re
import reprlib
import warnings
from collections import defaultdict
from enum import IntEnum
from itertools import dropwhile, pairwise
from typing import NamedTuple

from secgym import limits
from secgym.errors import BadInput
from secgym.files.formats.input_file import InputFile
from secgym.files.formats.stream import Line, lines_of
from secgym.model.contents import ItemTable

_NODE = re.compile(r"[0-9]{1,40}")
_DECLARED = re.compile(r"^# *Nodes: *[0-9]+\s+Edges: *([0-9]{1,18})", re.MULTILINE | re.IGNORECASE)
_TAIL, _HEAD = r"(?:from|source|src|tail)", r"(?:to|target|dst|dest|destination|head)"
_ENDS = r"^\W*{0}[ _]?(?:node)?[ _]?(?:id)?\W+{1}[ _]?(?:node)?[ _]?(?:id)?\W*$"
_BACKWARD = re.compile(_ENDS.format(_HEAD, _TAIL), re.MULTILINE | re.IGNORECASE)
_GRAPH_WORDS = re.compile(
    _ENDS.format(_TAIL, _HEAD)
    + r"|^\W*u\W+v\W*$|(?<![a-z])(?:(?:di)?graph|edge|edgelist|node|vertex|vertice|arc)s?(?![a-z])",
    re.MULTILINE | re.IGNORECASE,
)
_PREAMBLE = 4096  # characters in which to look for such words


class Evidence(IntEnum):
    """How much speaks for a graph. Any two columns of whole numbers can be read as one."""

    NONE = 0
    SHARED = 1
    """The two columns name many of the same numbers, or the first lists each node's edges together."""
    DENSE = 2
    """Nearly every number from 1 up occurs."""
    CLEAR = 3
    """The same from 0, which is seldom a value or a weight; or the file's words say so."""


class Signs(NamedTuple):
    evidence: Evidence = Evidence.NONE
    counts: tuple[int, int] | None = None
    """The first pair, if it may be the numbers of nodes and edges."""
    nodes: int = 0


def graph_signs(file: InputFile) -> Signs:
    try:
        edges = _edges(file)
    except BadInput:
        return Signs()
    counts = edges.pop(0) if _begins_with_counts(edges) else None
    tails, heads = ({edge[end] for edge in edges} for end in (0, 1))
    nodes, start = tails | heads, file.text[:_PREAMBLE]
    dense = min(nodes) <= 1 and len(nodes) >= 0.9 * (max(nodes) - min(nodes) + 1)
    simple = len({*edges}) >= 0.9 * len(edges)
    grouped = 2 * len(tails) <= len(edges) and all(a[0] <= b[0] for a, b in pairwise(edges))
    if _GRAPH_WORDS.search(start) or _BACKWARD.search(start) or {*(file.settings.columns or ())} == {"from", "to"}:
        evidence = Evidence.CLEAR
    elif dense:
        evidence = Evidence.CLEAR if 0 in nodes and simple else Evidence.DENSE
    else:
        shared = 2 * len(tails & heads) > min(len(tails), len(heads))
        evidence = Evidence.SHARED if shared or grouped else Evidence.NONE
    return Signs(evidence, counts, len(nodes))


def read_edges(file: InputFile) -> list[ItemTable]:
    edges = _edges(file)
    if file.settings.variant != "pairs" and _begins_with_counts(edges):
        warnings.warn(
            "the first pair is read as the numbers of nodes and edges, which it matches. "
            "If it is an edge, --set variant=pairs",
            stacklevel=2,
        )
        del edges[0]
    if _is_backward(file):
        edges = [(tail, head) for head, tail in edges]
    if (declared := _DECLARED.search(file.text)) and int(declared[1]) != len(edges):
        warnings.warn(f"the comment declares {int(declared[1]):,} edges, and there are {len(edges):,}", stacklevel=2)

    nodes = sorted({node for edge in edges for node in edge})
    if len(nodes) > limits.ITEMS:
        raise BadInput(f"{len(nodes):,} nodes, and the limit is {limits.ITEMS:,}")
    index = {node: place for place, node in enumerate(nodes)}
    targets = defaultdict(set)
    for tail, head in edges:
        targets[tail].add(index[head])
    covers = [sorted(targets[node]) for node in nodes]
    return [ItemTable([f"node {node}" for node in nodes], covers=covers, elements=len(nodes))]


def _edges(file: InputFile) -> list[tuple[int, int]]:
    edges = [_edge(line) for line in dropwhile(lambda line: line.title, lines_of(file.text))]
    if not edges:
        raise BadInput("there is no line of numbers")
    return edges


def _is_backward(file: InputFile) -> bool:
    if columns := file.settings.columns:
        if columns not in ({"from": 1, "to": 2}, {"to": 1, "from": 2}):
            raise BadInput("setting columns: for an edge list it is from,to or to,from")
        return columns["to"] == 1
    if backward := bool(_BACKWARD.search(file.text[:_PREAMBLE])):
        warnings.warn(
            "edges point to the first column, as the heading says. If not, --set columns=from,to", stacklevel=2
        )
    return backward


def _edge(line: Line) -> tuple[int, int]:
    if len(line.words) != 2:
        raise BadInput(f"line {line.number}: expected the 2 columns 'from to', got {len(line.words)}")
    for word in line.words:
        if not _NODE.fullmatch(word):
            raise BadInput(f"line {line.number}: a node should be a whole number, got {reprlib.repr(word)}")
    return int(line.words[0]), int(line.words[1])


def _begins_with_counts(edges: list[tuple[int, int]]) -> bool:
    nodes, count = edges[0]
    if count != len(edges) - 1 or not count:
        return False
    named = {node for edge in edges[1:] for node in edge}
    return max(named) <= nodes - (0 in named)
