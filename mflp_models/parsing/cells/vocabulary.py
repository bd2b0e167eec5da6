"""What the names of columns mean."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


AXES = {
    "longitude": _set(
        "longitude longitudes longtitude lon long lng longitud longitudine laengengrad "
        "langengrad lange laenge lengtegraad долгота 经度 経度 경도"
    ),
    "latitude": _set(
        "latitude latitudes lattitude lat latitud latitudine breitengrad breite breedtegraad "
        "широта 纬度 緯度 위도"
    ),
    "x": _set("x xcoord xcoordinate xpos coordx posx easting eastings east rechtswert ostwert"),
    "y": _set("y ycoord ycoordinate ypos coordy posy northing northings north hochwert nordwert"),
    "z": _set("z zcoord zcoordinate zpos coordz posz"),
}
AXIS_PAIRS = (("longitude", "latitude"), ("x", "y"))
# Earlier sets outrank later ones.
WEIGHTS = (
    _set("weight weights demand demands gewicht bedarf nachfrage poids demande peso demanda"),
    _set("w wt population pop einwohner poblacion quantity qty menge volume"),
)
NAMES = (
    _set("name names nom nombre nome naam"),
    _set(
        "label customer client kunde site store city town place location facility depot point ort"
    ),
)
IDS = _set(
    "id ids uid fid gid geoid objectid geonameid index idx no nr num number node key row ref "
    "reference account unnamed"
)
OTHER_LABELS = _set(
    "zip zipcode postcode postal postalcode plz postleitzahl cp cep pincode fips code phone tel "
    "telephone fax year date time timestamp class category cluster group type target "
    "customerid storeid siteid kundennummer kundennr demandpoint demandzone"
)
ON_A_LINE = _set("x position pos coordinate location km mile milepost distance value")
# What a table of distances or an edge list calls its numbers, and its two ends.
LENGTHS = _set(
    "distance distances dist length len km meters metres miles cost time duration minutes"
)
POINT_WORDS = _set("point points customer customers client clients")
SITE_WORDS = _set("site sites facility facilities depot depots warehouse center centre")
SITE_AMOUNTS = _set("capacity supply fixedcost openingcost")
_ENDS = (("from", "to"), ("source", "target"), ("origin", "destination"), ("tail", "head"))
TOTALS = _set(
    "total totals sum summe gesamt gesamtsumme gesamtergebnis totaal totale somme suma "
    "average mean mittelwert"
)
UNITS = _set("m km mi miles ft deg degree degrees dd grad t kg tons tonnes units pcs pallets")
_FILLER = UNITS | _set("coord coords coordinate coordinates koordinate decimal pos position wgs 84")


@lru_cache(maxsize=4096)
def words(title: str) -> tuple[str, ...]:
    """Split a column's name into lower-case words, without accents or a bracketed unit."""
    text = unicodedata.normalize("NFKD", title[:200])
    text = "".join(letter for letter in text if not unicodedata.combining(letter))
    text = re.sub(r"(?<=\S)\s*[(\[].*?[)\]]", " ", unicodedata.normalize("NFC", text))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    text = re.sub(r"(?<=[a-z]{3})(?=(latitude|longitude|lat|long?|lng)$)", " ", text.casefold())
    return tuple(re.findall(r"[^\W\d_]+|\d+", text))


def is_exactly(title: str, names: frozenset[str]) -> bool:
    """Tell whether the title is one of the names, give or take a word like "coordinate"."""
    parts = words(title)
    return "".join(parts) in names or "".join(w for w in parts if w not in _FILLER) in names


def mentions(title: str, names: frozenset[str]) -> bool:
    """Tell whether one of the title's words is one of the names, as in "customer_lat"."""
    return not names.isdisjoint(words(title)) or is_exactly(title, names)


def names_weight(title: str) -> bool:
    """Tell "demand forecast" and "order quantity" from "population density"."""
    parts = [word for word in words(title) if word not in UNITS | TOTALS and not word.isdigit()]
    subject = parts[: parts.index("per")] if "per" in parts else parts
    return (
        mentions(title, WEIGHTS[0])
        or is_exactly(title, WEIGHTS[1])
        or not (WEIGHTS[1] - {"w"}).isdisjoint(subject[-1:])
    )


def is_id(title: str) -> bool:
    """Tell whether the title is that of a column that identifies the rows."""
    parts = words(title)
    named = bool(parts) and (parts[-1] in IDS - {"index"} or parts[0] in ("id", "unnamed"))
    return named or title.strip() == "#" or is_exactly(title, IDS)


def is_label(title: str) -> bool:
    """Tell whether the title is that of a column whose numbers measure nothing."""
    parts = words(title)
    return (
        is_id(title)
        or is_exactly(title, OTHER_LABELS | NAMES[1] - ON_A_LINE)
        or mentions(title, NAMES[0] | _set("zip postcode postal plz"))
        or (bool(parts) and parts[-1] in OTHER_LABELS - {"time"})
    )


def named_axes(titles: Sequence[str]) -> set[str]:
    """Return the axes that the titles name."""
    return {axis for axis, names in AXES.items() if any(mentions(t, names) for t in titles)}


def axes_in_order(title: str) -> tuple[str, ...]:
    """Return the two axes that a header such as "Lat/Long" or "(x, y)" names, in its order."""
    spaced = re.sub(
        r"(?i)(latitude|longitude|lat|long?|lng)|(?<![a-z])([xy])(?=[xy]\b)", r" \g<0> ", title
    )
    named = [axis for word in re.split(r"[\W_]+", spaced) for axis in named_axes([word])]
    return tuple(named) if any(sorted(named) == sorted(axes) for axes in AXIS_PAIRS) else ()


def end_columns(titles: Sequence[str]) -> tuple[int, int] | None:
    """Return the columns that the titles call an edge's start and end."""
    # "from_node" is one, but "distance to coast" is not.
    bare = [[word for word in words(title) if word not in IDS | NAMES[0]] for title in titles]
    has_length = any(mentions(title, LENGTHS) for title in titles)
    for start, end in (*_ENDS, *[("u", "v")] * has_length):
        if [start] in bare and [end] in bare:
            return bare.index([start]), bare.index([end])
    return None


def names_coordinates(titles: Sequence[str]) -> bool:
    """Tell whether a row has two different cells that name a pair of axes."""
    short = [title for title in titles if len(words(title)) <= 4]
    naming = [title for title in short if named_axes([title])]
    axes = named_axes(naming)
    return len(naming) > 1 and ({"x", "y"} <= axes or {"longitude", "latitude"} <= axes)
