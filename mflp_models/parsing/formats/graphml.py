"""Read GraphML, with NetworkX."""

import io
import re
import warnings
from typing import Any

from ...errors import InputError
from ..limits import check_size

_OPENING = re.compile(rb"(\xef\xbb\xbf)?\s*(<\?.*?\?>\s*|<!.*?>\s*)*+<graphml\b", re.S)


def is_graphml(content: bytes | str) -> bool:
    """Tell GraphML by its first element."""
    start = content[:10_000]
    return bool(_OPENING.match(start.encode(errors="replace") if isinstance(start, str) else start))


def read_graphml(content: bytes | str, source: str) -> Any:
    """Return the NetworkX graph, with the file's default values filled in."""
    import networkx

    data = content.encode(errors="replace") if isinstance(content, str) else content
    check_size(source, data.count(b"<") - data.count(b"</"), "XML elements")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about ports, and keys without a type
            graph = networkx.read_graphml(io.BytesIO(data))
    except MemoryError:
        raise
    except Exception as error:  # XML's, NetworkX's own, and those of converting a value
        raise InputError(f"{source} is GraphML that NetworkX cannot read: {error!s:.200}") from None
    for kind, items in (("node", graph.nodes(data=True)), ("edge", graph.edges(data=True))):
        for name, value in graph.graph.get(f"{kind}_default", {}).items():
            for *_, attributes in items:
                attributes.setdefault(name, value)
    return graph
