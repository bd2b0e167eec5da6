"""Draw the README's picture: python docs/make_picture.py docs/picture.png"""

import io
import sys

from matplotlib.figure import Figure
from PIL import Image

from mflp_models import Instance, read_instance
from mflp_solvers import compare
from mflp_solvers.report import plot_gap, plot_solution


def main(target: str) -> None:
    cities = read_instance("us-cities", k=8)
    rows = cities.points[:, 0] > -125  # Alaska and Hawaii would make the map mostly sea.
    instance = Instance(cities.points[rows], 8, cities.weights[rows], metric="great-circle")
    methods = ["kmeans", "cooper", "dca", "search", "exact"]
    compare(instance, methods)  # Loading the kernels would count against the first method.
    comparison = compare(instance, methods)

    figure = Figure((12, 4.3), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(1.85, 1))
    plot_solution(left, comparison["exact"])
    title = f"{instance.k} centres for {instance.n:,} US cities, weighted by population"
    left.title.set_text(title)
    plot_gap(right, comparison)
    right.title.set_text("How far each method can be from optimal")

    buffer = io.BytesIO()
    figure.savefig(buffer, dpi=150)
    picture = Image.open(buffer).convert("RGB")
    picture.quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=2).save(target, optimize=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
