"""Write a tree as a certificate's `tree`, in the form that docs/bound.md specifies."""

from collections.abc import Callable
from typing import Any

from .state import Proof
from .tree import Node

Fields = dict[str, Any]


def written_tree(
    root: Node, leaf_fields: Callable[[Proof], Fields], region_fields: Callable[[Any], Fields]
) -> Fields:
    """Return the least part of the tree that proves its bound.

    The two functions state a proof and a region in the input's rows and units.
    """
    bound = root.bound()

    def written(node: Node) -> Fields:
        if node.split is None or node.proof.bound >= bound:
            return leaf_fields(node.proof)
        at_most, at_least = map(written, node.children)
        region = region_fields(node.split.region)
        return {**region, "count": node.split.count, "at_most": at_most, "at_least": at_least}

    return written(root)
