"""The warning about keys of a windIO file that are not read, and that may change the energy."""

from collections.abc import Collection

from layoutbench.errors import warn
from layoutbench.formats.document import Node
from layoutbench.formats.source import quote

_DESCRIPTIVE = ("name", "title", "description", "comment", "comments", "source", "version")


def warn_of_unused_keys(node: Node, known: Collection[str]) -> None:
    """Name the keys of a table that have a value, and are neither `known` nor mere description."""
    unused = [key for key in node.names() if key in node and key not in (*known, *_DESCRIPTIVE)]
    if unused:
        warn(f"{node}: not modelled: {', '.join(map(quote, unused[:30]))}")
