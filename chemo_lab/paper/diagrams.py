"""The paper's Figures 1 and 2: two routes from a true solution to an estimated one."""

from matplotlib.figure import Figure

from ..notebook.chapter import Chapter
from ..report import plots

# For each figure: the field, the loss that bounds its error, and the part of the kernel estimated.
SUBJECTS = {1: (r"\rho", r"\mathcal{E}", "T_1"), 2: ("J", r"\mathcal{G}", "T_0")}
ARROW = {"arrowstyle": "-|>", "color": plots.BLUE, "lw": 1.8, "shrinkA": 17, "shrinkB": 17}


def diagram(number: int) -> Figure:
    """Figure 1 or 2: four solutions, and what bounds the squared distance along each side."""
    field, loss, part = SUBJECTS[number]
    figure, ax = plots.panels(height=2.1)
    for x, subscript, name in (0, "", "kinetic model"), (1, "_0", "its limit"):
        for y, symbol in enumerate([field, rf"\hat{{{field}}}"]):
            ax.text(x, y, f"${symbol}{subscript}$", ha="center", va="center", fontsize=17)
        ax.annotate("", (x, 0), (x, 1), arrowprops=ARROW)
        ax.text(0.15 + 0.7 * x, 0.5, rf"${loss}{subscript}[\hat {part}]$", ha="center", fontsize=13)
        ax.text(x, -0.36, name, ha="center", color=plots.GREY)
    for y in 0, 1:
        ax.annotate("", (1, y), (0, y), arrowprops=ARROW)
        ax.text(0.5, y + 0.08, r"$O(\varepsilon)$", ha="center", fontsize=13)
    ax.set(xlim=(-0.5, 1.5), ylim=(-0.42, 1.28))
    ax.set_axis_off()
    return figure


def show_diagram(page: Chapter, number: int) -> None:
    """Show Figure 1 or 2 with its caption, and save it if the chapter has a folder `out`."""
    field, _, part = SUBJECTS[number]
    page.figure(
        diagram(number),
        f"**The paper's Figure {number}.** What bounds each squared distance, for ${field}$ and "
        f"an estimate of ${part}$.",
        alt=f"A square of four solutions for the {'flux' if field == 'J' else 'density'}. Epsilon "
        "labels the horizontal arrows, and the losses label the vertical ones.",
        name=f"figure_{number}",
    )
