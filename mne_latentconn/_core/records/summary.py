"""Facts about a result, as text and as HTML in which they stay text."""

from collections.abc import Mapping
from html import escape
from typing import TYPE_CHECKING, cast

if TYPE_CHECKING:
    import pandas as pd

_SUMMARY_ROWS = 10  # what a glance takes in; the result's own table has the rest


class Summary(str):
    """Text that a notebook shows as tables."""

    html: str

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self.html


class Summarised:
    """Gives ``repr``, ``summary()`` and a notebook view to whatever states its facts."""

    def summary(self) -> str:
        """Return the main facts, any warnings, the first rows of the findings, and the settings.

        Returns
        -------
        summary : str
            To be printed. A notebook shows it as tables.
        """
        facts = {"Result": type(self).__name__, **self._summary()}
        warnings = getattr(self, "warnings", [])
        facts |= {f"Warning {number}": text for number, text in enumerate(warnings, 1)}
        parts = [_both(facts)]
        if (table := self._summary_table()) is not None and len(table):
            rows, note = table.head(_SUMMARY_ROWS), f"{len(table)} row(s) in all"
            text = rows.to_string(index=False, float_format="{:.3g}".format)
            parts.append((f"{text}\n{note}", f"{html_table(rows)}<p>{note}</p>"))
        if params := getattr(self, "params", None):
            text, html = _both(params)
            parts.append((text, f"<details><summary>Settings</summary>{html}</details>"))
        summary = Summary("\n\n".join(text for text, _ in parts))
        summary.html = "".join(html for _, html in parts)
        return summary

    def __repr__(self) -> str:
        facts = ", ".join(f"{name.lower()}: {text}" for name, text in self._summary().items())
        return f"<{type(self).__name__} | {facts}>"

    def _repr_html_(self) -> str:
        return cast(Summary, self.summary()).html

    def _summary(self) -> dict[str, str]:
        raise NotImplementedError

    def _summary_table(self) -> "pd.DataFrame | None":
        return None


def _both(facts: Mapping[str, object]) -> tuple[str, str]:
    width = max(map(len, facts))
    lines = (f"{name:{width}}  {' '.join(str(value).split())}" for name, value in facts.items())
    return "\n".join(lines), html_facts(facts)


def html_facts(facts: Mapping[str, object]) -> str:
    """Lay out names and values as a table."""
    rows = "".join(
        f"<tr><th style='text-align: left'>{escape(str(name))}</th>"
        f"<td style='text-align: left'>{escape(str(value))}</td></tr>"
        for name, value in facts.items()
    )
    return f"<table class='table table-sm table-striped'>{rows}</table>"


def html_list(lines: list[str]) -> str:
    """Return the lines as a list, with their text escaped."""
    return f"<ul>{''.join(f'<li>{escape(line)}</li>' for line in lines)}</ul>"


def html_table(table: "pd.DataFrame") -> str:
    """Lay out a table, without its index."""
    style = {"border": 0, "justify": "left", "classes": "table table-sm table-striped"}
    return table.to_html(index=False, escape=True, float_format="{:.3g}".format, **style)
