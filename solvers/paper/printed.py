"""What Section 5 of the paper prints. Costs are text, so that they keep their digits."""

from dataclasses import dataclass

Centers = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Printed:
    """One example: its input, and whichever of its results the paper gives."""

    number: str
    subject: str
    source: str  # a bundled instance, or a file of the data folder
    n: int
    k: int
    start: Centers | None = None
    kmeans_cost: str | None = None
    centers: Centers | None = None
    cost: str | None = None


FOURTEEN = Printed(
    "5.1",
    "14 points",
    "paper14",
    n=14,
    k=2,
    start=((7.1429, 2.2857), (1.1429, 2.5714)),
    kmeans_cost="22.1637",
    centers=((7.2220, 2.1802), (1.1886, 2.5069)),
    cost="22.1352",
)
CIRCLES = Printed(
    "5.2",
    "40 points on 4 circles",
    "circles40",
    n=40,
    k=4,
    centers=((2, 2), (4, 2), (2, 4), (4, 4)),
)
GAUSSIAN = Printed(
    "5.3",
    "200 random points",
    "gaussian200",
    n=200,
    k=2,
    kmeans_cost="403.3966",
    centers=((1.4902, 0.7406), (-1.3464, -1.0716)),
    cost="401.7506",
)
FEW_CITIES = Printed(
    "5.4",
    "50 US cities",
    "us50.csv",
    n=50,
    k=3,
    start=((-80.9222, 37.9882), (-97.8273, 35.3241), (-118.3121, 36.9535)),
    kmeans_cost="288.8348",
    centers=((-81.0970, 38.3092), (-97.4138, 35.3383), (-119.3112, 36.5410)),
    cost="286.6523",
)
MANY_CITIES = Printed(
    "5.5",
    "988 US cities",
    "us988.dat",
    n=988,
    k=5,
    start=(
        (-89.6747, 41.1726),
        (-88.4834, 30.2475),
        (-118.4471, 35.2843),
        (-75.7890, 40.0329),
        (-114.1897, 43.0798),
    ),
    centers=(
        (-88.2248, 40.7241),
        (-88.0154, 30.7041),
        (-120.0735, 33.1941),
        (-74.5328, 38.6996),
        (-113.2341, 42.3969),
    ),
    cost="5089.5150",
)
WINE = Printed("5.6", "178 wines", "wine", n=178, k=3, kmeans_cost="16556", cost="16460")
