"""Tables as LaTeX that needs only the booktabs package, and the captions of figures."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from dlrisk.reporting.document import Cell, Figure, Table, column_groups
from dlrisk.storage.files import write_text

_FIRST_LINE = r"% Written by dlrisk. Needs \usepackage{booktabs}."
_PROSE_WIDTH = 0.45  # of the line, shared by the columns that wrap
_MOST_ROWS, _MOST_CHARACTERS = 40, 110  # on a page, in footnote size
_ESCAPES = str.maketrans(
    {
        **{character: "\\" + character for character in "#$%&_{}"},
        # After \\ or a rule, a bracket or a star would be read as an argument.
        **{character: "{" + character + "}" for character in "[]*`"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": "$<$",
        ">": "$>$",
        "|": "$|$",
        '"': r"\texttt{\char34}",
        "−": "$-$",
        "–": "--",
        "×": r"$\times$",
        "≤": r"$\le$",
        "≥": r"$\ge$",
    }
)


@lru_cache(maxsize=4096)  # most cells repeat
def escape(text: str) -> str:
    """Text that LaTeX prints as it stands."""
    one_line = re.sub(r"[\s\x00-\x1f\x7f-\x9f]+", " ", text)
    return "-{}".join(part.translate(_ESCAPES) for part in re.split("-(?=-)", one_line))


def table_latex(table: Table) -> str:
    """A table environment with its caption, label and footnotes; several for a large table."""
    lines = [_FIRST_LINE]
    for number, piece in enumerate(_pieces(table)):
        lines += _environment(piece, continued=number > 0)
    return "\n".join(lines) + "\n"


def figures_latex(figures: Sequence[Figure]) -> str:
    """A figure environment for each PDF, with its caption and label."""
    lines = [r"% Written by dlrisk. Needs \usepackage{graphicx}, and this folder in \graphicspath."]
    for figure in figures:
        lines += [
            "",
            r"\begin{figure}[htbp]",
            rf"\centering\includegraphics{{{figure.name}.pdf}}",
            rf"\caption{{{escape(f'{figure.title}. {figure.caption}'.strip())}}}",
            rf"\label{{fig:{figure.name}}}",
            r"\end{figure}",
        ]
    return "\n".join(lines) + "\n"


def write_latex(tables: Sequence[Table], folder: Path) -> None:
    """Write each table as NAME.tex, and remove the tables of an earlier report."""
    texts = {folder / f"{table.name}.tex": table_latex(table) for table in tables}
    for path in set(folder.glob("*.tex")) - set(texts):
        if path.read_bytes().startswith(_FIRST_LINE.encode()):
            path.unlink()
    for path, text in texts.items():
        write_text(path, text)


def _environment(table: Table, continued: bool) -> list[str]:
    kinds = [column.kind for column in table.columns]
    wrapped = rf"p{{{_PROSE_WIDTH / max(kinds.count('prose'), 1):.2f}\linewidth}}"
    alignment = {"number": "r", "name": "l", "prose": wrapped}
    caption = f"{table.title}, continued." if continued else f"{table.title}. {table.caption}"
    used = {cell.note for row in table.rows for cell in row}
    return [
        r"\begin{table}[htbp]",
        rf"\caption{{{escape(caption.strip())}}}",
        *([] if continued else [rf"\label{{tab:{table.name}}}"]),
        r"\smallskip\centering\footnotesize",
        rf"\begin{{tabular}}{{{''.join(alignment[kind] for kind in kinds)}}}",
        r"\toprule",
        *_group_rows(table),
        _row([escape(column.title) for column in table.columns]),
        r"\midrule",
        *(_row(list(map(_cell, row, kinds))) for row in table.rows),
        r"\bottomrule",
        r"\end{tabular}",
        *(
            rf"\par\smallskip\raggedright $^{{{key}}}$ {escape(note)}"
            for key, note in table.footnotes.items()
            if key in used
        ),
        r"\end{table}",
    ]


def _pieces(table: Table) -> Iterator[Table]:
    """Parts that are likely to fit a page 16 cm wide. Each repeats the rows' names."""
    kinds, repeated = [column.kind for column in table.columns], (table.name_column or 0) + 1
    wrapped = int(_PROSE_WIDTH * _MOST_CHARACTERS / max(kinds.count("prose"), 1))
    widths = [wrapped if k == "prose" else w for k, w in zip(kinds, table.widths, strict=True)]
    room = max(_MOST_CHARACTERS - sum(widths[:repeated]), _MOST_CHARACTERS // 2)
    others = range(repeated, len(widths))
    across = math.ceil(sum(widths[repeated:]) / room) or 1
    for some in np.array_split(others, min(across, len(others) or 1)):
        part = table.with_columns([*range(repeated), *some])
        for first in range(0, len(part.rows), _MOST_ROWS):
            yield replace(part, rows=part.rows[first : first + _MOST_ROWS])


def _group_rows(table: Table) -> Iterator[str]:
    if not (groups := column_groups(table)):
        return
    yield _row([rf"\multicolumn{{{span}}}{{c}}{{{escape(group)}}}" for group, span in groups])
    last = 0
    for group, span in groups:
        first, last = last + 1, last + span
        if group:
            yield rf"\cmidrule(lr){{{first}-{last}}}"


def _row(entries: Sequence[str]) -> str:
    # booktabs' \cmidrule and \midrule look ahead for an argument in brackets or parentheses.
    return ("{}" if entries[0].startswith("(") else "") + " & ".join(entries) + r" \\"


def _cell(cell: Cell, kind: str) -> str:
    text = rf"\textbf{{{escape(cell.text)}}}" if cell.strong else escape(cell.text)
    if kind != "number":  # a word such as "fail" needs no mark
        return text + (f"$^{{{cell.note}}}$" if cell.note else "")
    raised = (r"\times " if cell.mark == "fail" else "") + cell.note
    return text + (rf"\rlap{{$^{{{raised.strip()}}}$}}" if raised else "")
