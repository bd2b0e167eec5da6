"""Read a table of roads: an edge list, whose rows name their ends, or a plain layer of lines."""

from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...geometry import Floats, Indices
from ..cells.doubt import Reading, settle
from ..cells.table import InputTable
from ..cells.vocabulary import LENGTHS, is_exactly, is_label, mentions, words
from ..formats.tntp import Links
from ..options import ReadingOptions
from ..roles.columns import find_column
from ..roles.named_cells import holds_distances, length_column, warn_of_spellings
from ..settings import SiteSettings
from .ends import Ends, find_ends, with_header
from .lines import Lines, geometry_column, table_of_places
from .one_way import Ways, flag_columns, read_ways, reverse_columns
from .roads import Roads
from .streets import Streets, shared_out

_ROAD_PROPERTIES = frozenset(
    ("speed", "maxspeed", "kmh", "mph", "lanes", "width", "layer", "level", "capacity", "slope")
)


def read_table_of_roads(
    table: InputTable, options: ReadingOptions, settings: SiteSettings, unit: str
) -> Roads | Streets:
    """Return the roads, which are two-way unless a column or a flag says otherwise."""
    table = with_header(table)
    length = settings.length
    if length == "length" and ("length",) not in map(words, table.header or ()):
        length = None  # the default, for a file that calls it otherwise
    if isinstance(table, Links) and settings.directed is None:
        settings = replace(settings, directed=True)
    ends, lines = find_ends(table, settings.ends, length, options)
    column = _length_column(table, ends, lines is not None, length)
    if ends is None:
        assert lines is not None
        return _joined(table, lines, column, options, settings, unit)
    ways = read_ways(_with_edges_named(table, ends), column, options, settings)
    if column is None:
        assert lines is not None
        streets = Streets(table, lines, options.metric, unit)
        ways, measure = _measured(table, lines, streets.forward, ways), streets.measure
    else:
        measure = table.label(column)
    nodes = InputTable(table.source, [], [], ends.names, "node", row_names=ends.names)
    nodes.notes, nodes.warnings = table.notes, table.warnings
    warn_of_spellings(nodes, ends.names)
    if settings.directed is not False and not ways.has_own_backward:
        ways = _keep_both_lengths(table, ends, lines, ways)
    first, second = map(table.label, ends.columns)
    measure += f" between {first} and {second}{_directions(table, ways)}"
    terminals = _zones(table, ends.names) if isinstance(table, Links) else ()
    drawn = _drawn_nodes(table, ends, lines)
    return Roads(nodes, ends.tails, ends.heads, *ways[:2], measure, terminals, drawn)


def _length_column(
    table: InputTable, ends: Ends | None, has_lines: bool, length: str | None
) -> int | None:
    """Return the column of lengths, or None if the lines are to be measured."""
    if length is not None:
        if has_lines and length.casefold() == "geometry":
            return None
        return find_column(table, length, "--length")
    if ends is None:
        return None
    shapes = geometry_column(table) if has_lines else None
    taken = {*ends.columns, *flag_columns(table), *reverse_columns(table).values(), shapes}
    others = [
        c for c in range(len(table.columns)) if c not in taken and not is_label(table.title(c))
    ]
    if not has_lines and not others:  # "time" is elsewhere a label
        others = [c for c in range(len(table.columns)) if is_exactly(table.title(c), LENGTHS)]
    if not has_lines or any(mentions(table.title(column), LENGTHS) for column in others):
        return length_column(table, others, None)
    numeric = [
        column
        for column in others
        if table.sample(column)
        and holds_distances(table, column)
        and not mentions(table.title(column), _ROAD_PROPERTIES)
    ]
    readings: list[Reading[int | None]] = [
        Reading(c, f"{name} is the edges' length", f"--length {name}", customary=len(numeric) == 1)
        for c, name in zip(numeric, map(table.label, numeric), strict=True)
    ]
    measured = Reading[int | None](None, "an edge is as long as its line", "--length geometry")
    return settle(table, [*readings, measured])


def _joined(
    table: InputTable,
    lines: Lines,
    column: int | None,
    options: ReadingOptions,
    settings: SiteSettings,
    unit: str,
) -> Streets:
    """Join the lines. A row's length is spread along its line."""
    ways = read_ways(table, column, options, settings)
    if missing := sorted(set(range(len(table))) - set(lines.rows.tolist())):
        table.warnings.append(
            f"{table.place(missing[0])} has no line, and was left out ({len(missing):,} in all)."
        )
    streets = Streets(table, lines, options.metric, unit)
    pieces = streets.forward
    if column is not None:
        totals = np.bincount(lines.rows, pieces)[lines.rows]
        pieces = np.divide(pieces, totals, out=np.ones(len(pieces)), where=totals > 0)
        streets.measure = table.label(column)
    elif unused := [c for c, title in enumerate(table.header or ()) if mentions(title, LENGTHS)]:
        table.notes.append(f"The lines were measured; --length can choose {table.labels(unused)}.")
    streets.forward, streets.backward = (shared_out(way[lines.rows], pieces) for way in ways[:2])
    streets.measure += _directions(table, ways)
    table.notes.append(f"The lines of {table.source} were joined where they share a vertex.")
    return streets


def _measured(table: InputTable, lines: Lines, pieces: Floats, ways: Ways) -> Ways:
    """Give each open way the length of its row's line."""
    if missing := set(range(len(table))) - set(lines.rows.tolist()):
        raise InputError(f"{table.place(min(missing))}: the edge has no line to measure")
    lengths = np.bincount(lines.rows, pieces).astype(np.float64)
    return ways._replace(
        forward=shared_out(ways.forward, lengths), backward=shared_out(ways.backward, lengths)
    )


def _directions(table: InputTable, ways: Ways) -> str:
    is_said = ways.stated_by and not isinstance(table, Links)
    return f", with directions by {ways.stated_by}" if is_said else ""


def _with_edges_named(table: InputTable, ends: Ends) -> InputTable:
    """Let a message about a row name its edge."""
    rows = zip(table.positions, ends.tails.tolist(), ends.heads.tolist(), strict=True)
    places = [f"{at} (edge {ends.names[tail]} - {ends.names[head]})" for at, tail, head in rows]
    return replace(table, positions=places)


def _keep_both_lengths(table: InputTable, ends: Ends, lines: Lines | None, ways: Ways) -> Ways:
    """Where a two-way road has a row for each direction, let each row stand for its own."""
    rows = np.flatnonzero((ways.forward == ways.backward) & (ends.tails != ends.heads))
    # Two lines of different lengths are two roads, even between the same nodes.
    drawn = np.zeros(len(table)) if lines is None else lines.drawn_lengths(len(table))
    shapes = [f"{length:.6g}" for length in drawn[rows].tolist()]
    roads = list(zip(ends.tails[rows].tolist(), ends.heads[rows].tolist(), shapes, strict=True))
    listed = set(roads)
    twins = rows[np.array([(head, tail, shape) in listed for tail, head, shape in roads], bool)]
    if not len(twins):
        return ways
    differ = _shortest(ends.tails[twins], ends.heads[twins], ways.forward[twins]) != _shortest(
        ends.heads[twins], ends.tails[twins], ways.forward[twins]
    )
    if not ways.stated_by and len(twins) < len(rows):
        once = "the roads that are not listed in both directions are"
        two_way = Reading(False, f"{once} two-way", "--undirected", customary=True)
        settle(table, [two_way, Reading(True, "they are one-way", "--directed")])
    if not differ:
        return ways
    (table.notes if ways.stated_by else table.warnings).append(
        f"{table.source} gives some roads another length on the way back, and each direction "
        "keeps its own. With --undirected the shorter counts"
        + ("." if ways.stated_by else "; --directed or a column oneway confirms the directions.")
    )
    backward = ways.backward.copy()
    backward[twins] = np.inf
    return ways._replace(backward=backward)


def _shortest(tails: Indices, heads: Indices, lengths: Floats) -> dict[tuple[int, int], float]:
    order = np.argsort(-lengths)
    pairs = zip(tails[order].tolist(), heads[order].tolist(), strict=True)
    return dict(zip(pairs, lengths[order].tolist(), strict=True))


def _zones(links: Links, names: list[str]) -> tuple[int, ...]:
    first = links.first_through
    if first <= 1:
        return ()
    links.notes.append(f"No path passes through a zone, which is a node below {first}.")
    return tuple(node for node, name in enumerate(names) if name.isdecimal() and int(name) < first)


def _drawn_nodes(table: InputTable, ends: Ends, lines: Lines | None) -> InputTable | None:
    """Return the nodes' positions, if the lines give each node one."""
    on_lines = ends.on_lines
    if lines is None or on_lines is None or not on_lines.ends_meet or on_lines.vertices.min() < 0:
        return None
    nodes = table_of_places(table, lines.places[on_lines.vertices], "node", ends.names)
    nodes.row_names = ends.names
    return nodes
