"""Tables as LaTeX, in ASCII, for plain pdflatex with booktabs."""

import re
import unicodedata

from layoutbench.report.tables.table import Column, Table
from layoutbench.report.words.wording import SUPERSCRIPTS, from_superscripts, one_line

# What fits the text block of the article class in \footnotesize, in characters and in lines.
_WIDTH, _WIDEST_COLUMN, _HEIGHT = 79, 36, 44

_SHRUNK_WIDTH = 140  # a table that is shrunk to the text block may have so many characters
# The sizes of type for a table of one piece, with the rows and lines of notes that fit a page.
_SIZES = ((r"\footnotesize", 42), (r"\scriptsize", 51), (r"\tiny", 68))
_SIGNS = {
    **{char: "\\" + char for char in "#$%&_{}"},
    # A row's end would take them for its own argument.
    **{char: "{" + char + "}" for char in "[]*"},
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "`": r"\textasciigrave{}",
    "<": "$<$", ">": "$>$", "|": "$|$", '"': r'\texttt{"}', "±": r"$\pm$", "−": "$-$", "–": "--", "—": "---",
    "×": r"$\times$", "·": r"$\cdot$", "≤": r"$\le$", "≥": r"$\ge$", "°": r"$^\circ$", "²": "$^2$", "³": "$^3$",
    "†": r"\dag{}", "€": r"\texteuro{}", "£": r"\pounds{}", "‘": "`", "’": "'", "“": "``", "”": "''",
    "ı": r"{\i}", "ß": r"{\ss}", "ø": r"{\o}", "Ø": r"{\O}", "æ": r"{\ae}", "Æ": r"{\AE}", "œ": r"{\oe}",
    "Œ": r"{\OE}", "ł": r"{\l}", "Ł": r"{\L}", "λ": r"$\lambda$", "Λ": r"$\Lambda$", "►": r"$\triangleright$",
    **{char: f"$\\{unicodedata.name(char).split()[-1].lower()}$" for char in "αβγδεζηθικμνξπρστυφχψω"},
    **{char: f"$\\{unicodedata.name(char).split()[-1].title()}$" for char in "ΓΔΘΞΠΣΦΨΩ"},
}  # fmt: skip
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0326\u0327",
        "`'^~=u.\"rHvdcc",
        strict=True,
    )
)


def _character(char: str) -> str:
    if char in _SIGNS or char.isascii():
        return _SIGNS.get(char, char)
    letter, *marks = list(unicodedata.normalize("NFKD", char))
    if not (letter.isascii() or letter in _SIGNS):
        return f"(U+{ord(char):04X})"  # pdflatex has no glyph, and would stop
    text = _character(letter)
    for mark in marks:
        if mark in _ACCENTS:
            text = f"\\{_ACCENTS[mark]}{{{text}}}"
        elif not unicodedata.combining(mark):
            text += _character(mark)
    return text


def escaped(text: str) -> str:
    parts = re.split(f"({SUPERSCRIPTS})", unicodedata.normalize("NFC", one_line(text)))
    parts[1::2] = [f"$^{{{from_superscripts(raised)}}}$" for raised in parts[1::2]]
    for number in range(0, len(parts), 2):
        pieces = re.split(r"(?<=-)(?=-)", parts[number])  # two hyphens are no dash
        parts[number] = "{}".join("".join(map(_character, piece)) for piece in pieces)
    return "".join(parts)


def _header(column: Column) -> str:
    lines = [escaped(line) for line in column.header.split("\n")]
    return lines[0] if len(lines) == 1 else r"\shortstack[r]{" + r"\\".join(lines) + "}"


def _cell(column: Column, row: int) -> str:
    plain = column.texts[row]
    text = escaped(re.sub(r"(?<![a-z])-", "−", plain) if column.numeric else plain)
    if plain.endswith("\u00a0") and text:  # it leaves room for a mark
        text += r"\phantom{ +}"
    return rf"\textbf{{{text}}}" if row in column.bold else text


def _alignment(column: Column) -> str:
    if column.numeric:
        return "r"
    return "l" if column.width <= _WIDEST_COLUMN else f"p{{{_WIDEST_COLUMN // 2}em}}"


def _tabular(columns: list[Column], rows: range, footer: range, may_shrink: bool) -> list[str]:
    def line(row: int) -> str:
        rule = r"\midrule " if footer and row == footer[0] else ""
        return rule + " & ".join(_cell(column, row) for column in columns) + r" \\"

    is_wide = may_shrink and sum(column.width + 2 for column in columns) > _WIDTH + 8
    return [
        r"\resizebox{\linewidth}{!}{%" if is_wide else "{%",
        rf"\begin{{tabular}}{{@{{}}{''.join(map(_alignment, columns))}@{{}}}}",
        r"\toprule",
        " & ".join(map(_header, columns)) + r" \\",
        r"\midrule",
        *map(line, rows),
        r"\bottomrule",
        r"\end{tabular}}\par\medskip",
    ]


def _floats(table: Table, may_shrink: bool) -> list[list[str]]:
    """The lines of each float. Its columns, its rows and its notes may each need further ones."""
    footer = table.rows[len(table.rows) - table.footer_rows :]
    texts = table.notes + table.legend
    notes = [rf"\parbox{{\linewidth}}{{{escaped(text)}}}\par\smallskip" for text in texts]
    note_lines = sum(len(text) // _WIDTH + 1 for text in texts)
    lines = len(table.rows) + note_lines
    if table.is_one_piece and (size := next((s for s, most in _SIZES if lines <= most), None)):
        return [[size, *_tabular(table.columns, table.rows, footer, may_shrink), *notes]]
    floats: list[list[str]] = [[]]
    height = _HEIGHT + 8 * (table.width > 100 and may_shrink)
    most_rows = height - 8
    for columns in table.panels(_SHRUNK_WIDTH if may_shrink else _WIDTH, _WIDEST_COLUMN):
        for start in table.rows[::most_rows]:
            part = _tabular(columns, table.rows[start : start + most_rows], footer, may_shrink)
            if floats[-1] and len(floats[-1]) + len(part) > height:
                floats.append([])
            floats[-1] += part
    if len(floats[-1]) + note_lines > height + 8:
        floats.append([])
    floats[-1] += notes
    return [[r"\footnotesize", *each] for each in floats]


def to_latex(table: Table, prefix: str = "") -> str:
    """The table as LaTeX floats, with the label tab:NAME or tab:PREFIX-NAME.

    Columns that do not fit go into further panels, and rows that do not fit into further floats.
    The summary is shrunk a little before it is split, and a table of one piece as far as it can be.
    """
    may_shrink = table.has_parts or table.is_one_piece
    floats = _floats(table.fitted(_WIDTH), may_shrink)
    name = re.sub(r"[^A-Za-z0-9.+_-]", lambda match: f"u{ord(match[0]):x}", table.name)
    label = f"tab:{prefix}-{name}" if prefix else f"tab:{name}"
    out = [r"% Needs \usepackage{booktabs}."]
    for part, lines in enumerate(floats):
        caption = (
            rf"Table~\ref{{{label}}}, continued."
            if part
            else rf"\caption{{{escaped(table.caption)}}}\label{{{label}}}"
        )
        out += [r"\begin{table}[htbp]", r"\centering", caption + r"\par\smallskip"]
        if may_shrink:  # without the package graphicx, a wide table reaches into the margins
            out += [r"\providecommand{\resizebox}[3]{\makebox[#1]{#3}}"]
        out += [r"\setlength{\tabcolsep}{3pt}", *lines, r"\end{table}"]
    return "\n".join(out) + "\n"
