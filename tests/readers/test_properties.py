"""Any input is read or refused, and a table survives any way of saving it."""

import csv
import io
import json

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from readers.reading import as_file, contents, read

from mflp_models import InputError, Instance, read_centers, read_instance

EXAMPLES = settings(max_examples=150)
WORDS = [
    *("x", "y", "z", "lat", "lon", "name", "id", "demand", "x1", "Total", "km", "EOF", "é", "²"),
    *("0", "1", "2", "3", "-4.5", "1,5", "1.200", "1,200", "10115", "1e400", "nan", "52°30'N"),
    *("", " ", '"', "#", "# a", "-", "(", "sep=", "\0", "\r", "[", "{", "```"),
    *("NODE_COORD_SECTION", "DEMAND_SECTION", "EDGE_WEIGHT_TYPE: GEO", "DIMENSION: 2"),
]
cells = st.sampled_from(WORDS)
tables = st.builds(
    lambda rows, separator: "\n".join(map(separator.join, rows)),
    st.lists(st.lists(cells, max_size=4), max_size=5),
    st.sampled_from(",;\t |"),
)
options = st.fixed_dictionaries(
    {},
    optional={
        "columns": st.lists(cells, max_size=2),
        "weight": cells,
        "metric": st.just("great-circle"),
        "decimal": st.sampled_from(".,"),
        "encoding": st.sampled_from(["utf-16", "cp1251", "ascii"]),
    },
)
KEYS = ["type", "features", "geometry", "coordinates", "properties", "centers", "crs", "x", "y"]
values = st.recursive(
    st.one_of(
        st.none(),
        st.booleans(),
        st.floats(),
        st.integers(),
        st.sampled_from(["Point", "MultiPoint", "Feature", "FeatureCollection", "1", "\ud800"]),
    ),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner),
    max_leaves=10,
)
PLACES = read("lat,lon\n1,2\n")


def assert_read_or_refused(reader):
    try:
        found = reader()
    except InputError as error:
        assert str(error).encode()
    else:
        assert np.isfinite(found.points if isinstance(found, Instance) else found).all()


@EXAMPLES
@given(st.sampled_from([b"", b"\xff\xfe", b"x,y\n1,", b"PK\x03\x04"]), st.binary(), options)
def test_any_bytes_are_read_or_refused(start, content, options):
    assert_read_or_refused(lambda: read(start + content, **options))


@EXAMPLES
@given(tables, options)
def test_any_table_is_read_or_refused(content, options):
    assert_read_or_refused(lambda: read(content))
    assert_read_or_refused(lambda: read(content, **options))
    assert_read_or_refused(lambda: read_centers(as_file(content), PLACES))


@EXAMPLES
@given(values)
def test_any_json_or_object_is_read_or_refused(value):
    assert_read_or_refused(lambda: read(json.dumps(value)))
    assert_read_or_refused(lambda: Instance(value, 1))
    if not isinstance(value, str):
        assert_read_or_refused(lambda: read_instance(value, 1))
        assert_read_or_refused(lambda: Instance([[0, 0]], 1, value, existing=value))


hundredths = st.integers(-(10**9), 10**9).map(lambda number: number / 100)
names = st.from_regex(r"""[A-Zé][a-zü0-9 ,;|"'#.\t-]{0,10}[a-z0-9]""", fullmatch=True)
customers = st.lists(
    st.tuples(names, hundredths, hundredths, st.integers(1, 10**7)), min_size=1, max_size=6
)


@st.composite
def savers(draw):
    """Return a function that writes rows of cells in one of the ways that programs do."""
    mark, group = draw(st.sampled_from([(".", ""), (",", ""), (".", ","), (",", "."), (",", " ")]))
    dialect = {
        "delimiter": draw(st.sampled_from(",;\t|")),
        "lineterminator": draw(st.sampled_from(["\n", "\r\n", "\r"])),
        "quoting": draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    }
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le"]))
    above = draw(st.sampled_from([[], [["Our customers"], []], [["# exported"]]]))

    def spell(cell):
        if isinstance(cell, str):
            return cell
        text = f"{cell:,.2f}" if isinstance(cell, float) else f"{cell:,}"
        return text.translate({ord("."): mark, ord(","): group})

    def save(rows):
        file = io.StringIO()
        csv.writer(file, **dialect).writerows([*above, *(map(spell, row) for row in rows)])
        return file.getvalue().encode(encoding)

    return save


@EXAMPLES
@given(customers, savers(), st.permutations(range(4)))
def test_a_table_survives_any_separator_decimal_mark_encoding_and_order(rows, save, order):
    content = save([[row[c] for c in order] for row in [("Name", "X", "Y", "Demand"), *rows]])
    labels, xs, ys, weights = zip(*rows, strict=True)
    points = np.column_stack([xs, ys]).tolist()
    assert contents(read(content)) == (points, list(weights), labels, "euclidean")


@EXAMPLES
@given(st.lists(st.tuples(hundredths, hundredths), min_size=1, max_size=6), savers())
def test_bare_coordinates_survive_any_way_of_saving(rows, save):
    assert read(save(rows)).points.tolist() == [list(row) for row in rows]


@given(
    st.lists(st.tuples(*[st.floats(-1e100, 1e100)] * 2), min_size=1, max_size=6),
    st.sampled_from([",", ", ", " ", "\t"]),
)
def test_every_digit_of_a_float_is_kept(rows, separator):
    content = "\n".join(separator.join(map(repr, row)) for row in rows)
    assert read(content).points.tolist() == [list(row) for row in rows]
