"""Which nodes of a tape matter only on one side of a choice, and so may often be skipped."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from lifemix.engine.tape import Node, ancestors


class Branch(NamedTuple):
    condition: Node
    holds: bool


def enclosing_branches(outputs: Sequence[Node]) -> dict[Node, frozenset[Branch]]:
    """For each ancestor, the branches that every path from it to an output passes through."""
    found = dict.fromkeys(outputs, frozenset[Branch]())
    for node in reversed(ancestors(outputs)):
        for place, arg in enumerate(node.args):
            branches = found[node]
            if node.op == "select" and place:
                branches |= {Branch(node.args[0], place == 1)}
            found[arg] = found[arg] & branches if arg in found else branches
    return found
