"""Which points of a file are the turbines, substations or receptors that were asked for.

One rule serves all three: a point is left out if it says that it is something else.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple, get_args

import numpy as np

from layoutbench.errors import InputError, warn
from layoutbench.formats import structure_names
from layoutbench.formats.columns import bare_name, words_of
from layoutbench.formats.source import quote, say
from layoutbench.formats.structure_names import Kind
from layoutbench.spec import Bits

Wanted = Literal["turbine", "substation", "receptor", "point"]  # the last is of any kind
Columns = Sequence[tuple[str, list[str]]]  # the title and the cells of each

_ACCEPTED: dict[Wanted, set[Kind]] = {
    "turbine": {"turbine"},
    "substation": {"substation", "cable end"},
    "receptor": {"receptor", "building"},
    "point": set(get_args(Kind)),
}

# These are patterns over a whole title, without its spaces.
_OF_A_POINT = (
    r"(wind)?(turbine|wtg|wt|wec|t|object|feature|asset|structure|point|site|location|node)?"
)
_TYPE_TITLE = re.compile(
    rf"{_OF_A_POINT}(type|typ|model|kind|role|category|class)|anlagentyp|power|manmade"
)
_NAME_TITLE = re.compile(
    rf"{_OF_A_POINT}(id|identifiers?|name|label|tag|code|no|nr|number)?|bezeichnung"
)
_COMMENT_TITLE = re.compile(r"comments?|descr?|descriptio?n?|notes?|remarks?|layer")


class Label(NamedTuple):
    """What a point says that it is.

    Attributes:
        kind: None if it does not say.
        text: The cell that says so, or else the point's name.
        is_typed: Whether a column of types says so, which leaves nothing to guess.
        mention: A cell that mentions an unwanted kind, without saying that the point is one.
    """

    kind: Kind | None = None
    text: str = ""
    is_typed: bool = False
    mention: str = ""

    def says(self, wanted: Wanted) -> bool:
        return self.kind in _ACCEPTED[wanted]

    def rules_out(self, wanted: Wanted) -> bool:
        return self.kind is not None and not self.says(wanted)


def wanted_rows(where: object, wanted: Wanted, count: int, columns: Columns) -> Bits:
    """Which of `count` rows are of the wanted kind, by the titles and cells of their columns.

    A warning names the rows that are left out, and those that are kept although in doubt. A note
    is enough if a column gives the type of every row.

    Raises:
        InputError: If there are rows, and none is of that kind.
    """
    found = labels(wanted, count, columns)
    is_kept = [not label.rules_out(wanted) for label in found]
    doubted = [bool(label.mention) and not label.says(wanted) for label in found]
    if wanted == "substation" and any(label.kind == wanted for label in found):
        # A farm has few substations. Where some are named, the others are not taken on trust.
        doubted = [label.kind != wanted for label in found]
        if _lists_a_farm(found):
            is_kept = [label.kind == wanted for label in found]
    left_out = [row for row in range(count) if not is_kept[row]]
    if left_out and len(left_out) == count:
        raise InputError(
            f"{where}: holds no {wanted}, only {_listed(found, left_out)}. If these are {wanted}s,"
            " rename them"
        )
    if left_out:
        words = f"left out {len(left_out)} point(s) that are not {wanted}s"
        if all(label.is_typed for label in found):
            say(where, f"{words}: {_listed(found, left_out)}")
        else:
            warn(f"{where}: {words}: {_listed(found, left_out)}. If one is a {wanted}, name it so")
    if in_doubt := [row for row in range(count) if is_kept[row] and doubted[row]]:
        shown = [label._replace(text=label.mention or label.text) for label in found]
        warn(
            f"{where}: counted as {wanted}s: {_listed(shown, in_doubt)}. Delete any that is not one"
        )
    return np.array(is_kept, dtype=bool)


def turbine_rows(where: object, count: int, columns: Columns) -> Bits:
    """The rows of a layout that are turbines."""
    return wanted_rows(where, "turbine", count, columns)


def _lists_a_farm(found: list[Label]) -> bool:
    """Whether the points that do not say what they are can be taken for turbines."""
    kinds = Counter(label.kind for label in found)
    return kinds["turbine"] > 0 or kinds[None] > len(found) / 2


def labels(wanted: Wanted, count: int, columns: Columns) -> list[Label]:
    """What each row says that it is. Its type counts before its name, and that before a comment."""
    by_column = [
        _column_labels(wanted, cells, titles)
        for titles in (_TYPE_TITLE, _NAME_TITLE, _COMMENT_TITLE)
        for title, cells in columns
        if titles.fullmatch(bare_name(title))
    ]
    by_column += [flags for title, cells in columns if (flags := _flag_labels(title, cells))]
    return [_combined([column[row] for column in by_column]) for row in range(count)]


def _combined(of_a_row: list[Label]) -> Label:
    """One label from those of a row's cells."""
    stated = [label for label in of_a_row if label.kind]
    # A substation may be a building too, and may stand in a layer that is called `Turbines`.
    specific = [label for label in stated if label.kind not in ("turbine", "building")]
    named = [label for label in of_a_row if label.text]
    chosen = (specific or stated or named or [Label()])[0]
    return chosen._replace(mention=next((each.mention for each in of_a_row if each.mention), ""))


def _flag_labels(title: str, cells: list[str]) -> list[Label]:
    """The labels of a column such as `is_substation`. Any other column gives none."""
    words = words_of(title)
    kind = structure_names.stated_kind(words.removeprefix("is "), alone=True)
    if kind is None:
        return []
    # Under a plain `substation`, 1 is the number of the one that a turbine feeds.
    flags = ("true", "yes", "1") if words.startswith("is ") else ("true", "yes")
    return [Label(kind, title) if cell.lower() in flags else Label() for cell in cells]


def _column_labels(wanted: Wanted, cells: list[str], titles: re.Pattern[str]) -> list[Label]:
    """The labels of a column of types, names or comments, as `titles` says."""
    is_typed = titles is _TYPE_TITLE
    # A house is named by its address, and `Am Umspannwerk 3` is no substation.
    alone = wanted == "receptor" and not is_typed
    words = {cell: words_of(cell) for cell in set(cells)}
    stated = {cell: structure_names.stated_kind(words[cell], alone=alone) for cell in words}
    mentioned = {cell: structure_names.mentioned_kinds(words[cell]) for cell in words}
    # What most rows mention is the name of the farm, or the substation that each turbine feeds.
    counts = Counter(kind for cell in cells for kind in mentioned[cell])
    common = {kind for kind, number in counts.items() if number > len(cells) / 2}
    kinds = set(stated.values())
    untrusted: set[Kind] = set()
    if titles is _COMMENT_TITLE and not kinds & (_ACCEPTED[wanted] - common):
        untrusted = common
    elif titles is _NAME_TITLE and kinds == {"turbine"} and wanted != "turbine":
        untrusted = {"turbine"}  # transformers are numbered T1 and T2 as well

    def label(cell: str) -> Label:
        kind = stated[cell]
        if kind and kind not in untrusted:
            return Label(kind, cell, is_typed)
        doubts = {kind} if kind else mentioned[cell] - common
        return Label(None, cell, mention=cell if doubts - _ACCEPTED[wanted] else "")

    return [label(cell) for cell in cells]


def _listed(found: list[Label], rows: Iterable[int]) -> str:
    shown = [
        f"{quote(found[row].text)} (point {row + 1})" if found[row].text else f"point {row + 1}"
        for row in rows
    ]
    return ", ".join(shown[:10]) + (" and more" if len(shown) > 10 else "")
