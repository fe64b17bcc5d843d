"""The `lattices` kind: the best square and hexagonal minima of the box, and where they cross."""

from nok.config.settings import LATTICE_STARTS, Setting
from nok.config.values import Real
from nok.studies.planning import axes_but, figure_step, is_continuous, levels
from nok.studies.study import Kind, Step, Study, table_files

MAX_VALUES = 8


def steps(study: Study) -> list[Step]:
    axis = _axis(study)
    starts = tuple(p.replace(initial=name) for p in study.points for name in LATTICE_STARTS)
    searches = dict.fromkeys(
        point.replace(method="search", initial="random", count=None) for point in study.points
    )
    minima, crossing = table_files(study.name), table_files(f"{study.name}_crossing")
    runs, scan = f"{study.name}/starts.csv", f"{study.name}/scan.csv"
    figure = {study.name: "Square and hexagonal minima, and the energy of each branch."}
    drawn = minima[0], crossing[0], scan
    return [
        Step(
            name="minima",
            call="nok.studies.lattices.tables:write_minima",
            outputs=(*minima, runs),
            points=(*starts, *searches),
            arguments={"axis": axis},
            captions={
                minima[0]: "The lowest square and hexagonal minima, and the ground state.",
                runs: "Where each square and hexagonal start ends.",
            },
        ),
        Step(
            name="crossing",
            call="nok.studies.lattices.tables:write_crossings",
            outputs=(*crossing, scan),
            points=starts,
            arguments={"axis": axis, "precision": study.options["precision"]},
            captions={crossing[0]: f"Each {axis} at which the lower lattice changes."},
            solves=starts[0],
            solve_count=10 * len(study.points),
        ),
        figure_step("figure", "nok.studies.lattices.figures:draw", figure, drawn, axis=axis),
    ]


def _axis(study: Study) -> str:
    for point in study.points:
        if point.method != "relax" or point.initial != "square":
            key = "method" if point.method != "relax" else "initial"
            raise study.error(key, "kind: lattices chooses this itself; drop this setting.")
    axes = axes_but(study, "count", "seed")
    if len(axes) != 1 or not is_continuous(study, axes[0]):
        raise study.error(
            "kind",
            "lattices needs one continuous axis beside count, like alpha: [0, 1, 2]; "
            f"this study's are: {', '.join(axes) or 'none'}.",
        )
    if len(levels(study, axes[0])) > MAX_VALUES:
        raise study.error(axes[0], f"up to {MAX_VALUES} values are drawn; split the study.")
    return axes[0]


KIND = Kind(
    help="Relaxes square and hexagonal starts of each `count`, and finds where the best two cross.",
    steps=steps,
    model="binary",
    defaults={"method": "relax", "initial": "square"},
    options={
        "precision": Setting(
            0.01, Real(1e-5, 0.5), "Width of a crossing's bracket, as a share of the axis's range."
        ),
    },
)
