"""Read warehouse problems, in OR-Library's layout (Beasley 1988) or in Holmberg's.

Both start with `sites customers`, and `capacity opening_cost` for each site. OR-Library then has
each customer's demand and costs. Holmberg has all demands, and then each site's costs. Those are
equally many numbers, so only the ends of the lines tell them apart.
"""

import numpy as np

from ...errors import InputError
from ..cells.doubt import Reading, settle
from ..cells.table import InputTable, Row, StatedProblem

# The first capacity of capa, capb and capc is a word, or 0: the user must give it.
_OPEN_CAPACITY = "capacity"
_NAMES = {"orlib": "OR-Library's warehouse problem", "holmberg": "Holmberg's warehouse problem"}


def read_warehouses(lines: list[Row], source: str, layout: str | None) -> InputTable | None:
    """Return the customers with their `stated` problem, or None if the lines are points."""
    sites, count = map(int, lines[0][1])
    heads = [[c.replace(_OPEN_CAPACITY, "0") for c in cells] for _, cells in lines[1 : sites + 1]]
    capacities, opening_costs = np.array(heads, dtype=np.float64).T
    table = InputTable(source, ["demand"], [], range(1, count + 1), "customer")
    rows, needed = [cells for _, cells in lines[sites + 1 :]], count * (sites + 1)
    if sum(map(len, rows)) == needed + 1 and len(rows[-1]) == 1:
        optimum = rows.pop()[0]
        table.notes.append(f"Skipped line {lines[-1][0]}: a lone {optimum}, as for an optimum.")
    numbers = np.array([cell for cells in rows for cell in cells], dtype=np.float64)
    if len(numbers) != needed or not needed:
        if layout is None and sum(len(cells) != 2 for _, cells in lines) < 3:
            return None  # points, with a ragged row or two
        raise InputError(
            f"{source} is {_NAMES[layout or 'orlib']} with {needed:,} demands and costs, but "
            f"{len(numbers):,} follow"
        )
    layout = layout or settle(table, _readings(rows, sites, count), lambda *_: count == 1)
    if layout == "orlib":
        customers = numbers.reshape(count, sites + 1)
        advice = " Its published optima need --split, or --capacity none."
    else:
        customers, advice = numbers.reshape(sites + 1, count).T, ""
    table.columns, table.row_names = [customers[:, 0]], table.positions
    settings = {"capacity": capacities, "opening_cost": opening_costs, "loads": "demand"}
    table.stated = StatedProblem(None, settings, costs=customers[:, 1:])
    table.notes.append(
        f"{_NAMES[layout]}: each cost is for a customer's whole demand, which fills capacity."
        + advice
    )
    return table


def _readings(rows: list[list[str]], sites: int, count: int) -> list[Reading[str]]:
    """A customer's numbers, or a site's, may take several lines, but never end within one."""
    ends = np.cumsum(list(map(len, rows)))
    by_customer, by_site = (
        bool(np.isin(np.arange(size, ends[-1], size), ends).all()) for size in (sites + 1, count)
    )
    if ends[0] == 1 < count and ends[1] > 2:  # a demand on its own line, and then costs
        by_site = False
    elif not by_customer and count in ends and sites + 1 not in ends:  # The demands end a line.
        by_site = True
    if by_customer == by_site:
        # Holmberg's files write every demand and cost as "12.", and OR-Library's no demand.
        by_customer = not all(cell.endswith(".") for cells in rows for cell in cells)
        by_site = True
    why = "a record would end within a line"
    meanings = "each customer's costs follow its demand", "all demands come first"
    return [
        Reading("orlib", meanings[0], "--layout orlib", why * (not by_customer), customary=True),
        Reading("holmberg", meanings[1], "--layout holmberg", why * (not by_site)),
    ]
