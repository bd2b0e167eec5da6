"""CSV files that a spreadsheet opens as they are meant."""

import codecs
import csv
import io
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

from ..experiments.comparison import Comparison
from ..experiments.sweeping import Sweep
from ..results.result import Result
from ..results.summaries import CENTER_FIELDS, center_names, service

SUMMARY_FIELDS = ("method", "k", "cost", "lower_bound", "gap", "seconds", "status", "stop_reason")


def centers_csv(result: Result) -> bytes:
    """Return each centre's position and what it serves."""
    fixed, names = len(result.instance.existing), center_names(result)
    columns = [
        range(result.k),
        *([map(inert, names)] if names else []),
        *result.centers.T.tolist(),
        ["true" if center < fixed else "false" for center in range(result.k)],
        *(column.tolist() for column in service(result)),
    ]
    header = [
        "center",
        *(["name"] if names else []),
        *map(inert, result.instance.axes),
        *CENTER_FIELDS,
    ]
    return as_csv(header, zip(*columns, strict=True))


def assignments_csv(result: Result) -> bytes:
    """Return each input row's centre and its distance, in the input's order."""
    instance = result.instance
    columns: dict[str, Iterable[Any]] = {
        "point": range(instance.n),
        **({"name": map(inert, instance.names)} if instance.names else {}),
        "weight": instance.weights.tolist(),
        "center": result.assignment.tolist(),
        "distance": result.distances.tolist(),
    }
    return as_csv(list(columns), zip(*columns.values(), strict=True))


def summary_csv(subject: Comparison | Sweep) -> bytes:
    """Return the printed table at full precision."""
    columns: dict[str, Sequence[Any]] = {
        field: [getattr(result, field) for result in subject] for field in SUMMARY_FIELDS
    }
    if isinstance(subject, Sweep):
        columns["saving"] = subject.savings
        columns["total"] = subject.totals or [None] * len(subject.results)
    return as_csv(list(columns), zip(*columns.values(), strict=True))


def as_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    """Return UTF-8, with the byte-order mark that Excel needs wherever ASCII is not enough."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    writer.writerows(rows)
    data = text.getvalue().encode("utf-8", "backslashreplace")
    return data if data.isascii() else codecs.BOM_UTF8 + data


def inert(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    first = unicodedata.normalize("NFKC", text.lstrip()[:1])  # Full-width signs count too.
    formula = first.startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return f"'{text}" if formula else text
