"""Figure 1: the nests of Example 1."""

from matplotlib.axes import Axes

from bundledemand.exhibits.figure import COLOURS, Figure

# Where each bundle and each nest is drawn, from left to right, and the nested logit's bundles in each nest.
BUNDLES = {"0": 0.0, "1": 1.1, "(1, 1)": 2.1, "(1, 2)": 3.3, "(2, 2)": 4.5, "2": 5.5, "3": 6.6}
NESTS = (0.0, 2.0, 4.6, 6.6)
MEMBERS = (["0"], ["1", "(1, 1)", "(1, 2)"], ["(2, 2)", "2"], ["3"])
MIXED = "(1, 2)"
MIDDLE = 3.3
GREY = "0.35"


def figure_1() -> Figure:
    figure = Figure("Figure 1. Nesting structures of the nested logit and the PONL", columns=2, size=(6.5, 2.5))
    _tree(figure.axes[0], "(a) Nested logit", ["N0", "Ni", "Nii", "Niii"], overlap=False)
    _tree(figure.axes[1], "(b) Product-Overlap Nested Logit", ["N0", "N1", "N2", "N3"], overlap=True)
    figure.notes.append(
        "Three products; 0 is the outside option. The nested logit must put the bundle (1, 2) in one nest. "
        "The PONL puts it in the nests of both its products, with weights ω."
    )
    return figure


def _tree(axes: Axes, title: str, names: list[str], overlap: bool) -> None:
    """The household at height 2, the nests at 1 and the bundles at 0."""

    def node(x: float, y: float, text: str, colour: str, fill: str = "white") -> None:
        box = {"boxstyle": "round,pad=0.28", "facecolor": fill, "edgecolor": colour, "linewidth": 0.8}
        axes.text(x, y, text, ha="center", va="center", fontsize=8.5, bbox=box)

    def branch(nest: float, bundle: str) -> None:
        axes.plot([nest, BUNDLES[bundle]], [1, 0], color=_colour(bundle), linewidth=0.8)

    for x, name, members in zip(NESTS, names, MEMBERS, strict=True):
        axes.plot([MIDDLE, x], [2, 1], color=GREY, linewidth=0.8)
        for bundle in members:
            branch(x, bundle)
        node(x, 1, name, COLOURS[0], fill="#e3f0f8")
    if overlap:
        branch(NESTS[2], MIXED)
        axes.text(BUNDLES[MIXED], 0.62, "ω = ½ each", ha="center", fontsize=7.5, color=_colour(MIXED))
    for bundle, x in BUNDLES.items():
        node(x, 0, bundle, _colour(bundle))
    node(MIDDLE, 2, "Household", GREY)
    axes.set(title=title, xlim=(-0.5, 7.1), ylim=(-0.3, 2.3))
    axes.axis("off")


def _colour(bundle: str) -> str:
    return COLOURS[1] if bundle == MIXED else GREY
