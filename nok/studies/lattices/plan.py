"""The `lattices` kind: the best square and hexagonal minima of the box, and where they cross."""

from nok.config.settings import LATTICE_STARTS, SETTINGS, Setting
from nok.config.values import Real
from nok.studies.study import Kind, Step, Study, figure_files, table_files

MAX_VALUES = 8


def steps(study: Study) -> list[Step]:
    axis = _axis(study)
    starts = tuple(p.replace(initial=name) for p in study.points for name in LATTICE_STARTS)
    searches = dict.fromkeys(
        point.replace(method="search", initial="random", count=None) for point in study.points
    )
    minima, crossing = table_files(study.name), table_files(f"{study.name}_crossing")
    runs, scan = f"{study.name}/starts.csv", f"{study.name}/scan.csv"
    figure = figure_files(study.name)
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
        Step(
            name="figure",
            call="nok.studies.lattices.figures:draw",
            outputs=figure,
            inputs=(minima[0], crossing[0], scan),
            arguments={"axis": axis},
            captions={figure[0]: "Square and hexagonal minima, and the energy of each branch."},
        ),
    ]


def _axis(study: Study) -> str:
    for point in study.points:
        if point.method != "relax" or point.initial != "square":
            key = "method" if point.method != "relax" else "initial"
            raise study.error(key, "kind: lattices chooses this itself; drop this setting.")
    axes = [axis for axis in study.axes if axis not in ("count", "seed")]
    if len(axes) != 1 or not isinstance(SETTINGS[axes[0]].type, Real):
        raise study.error(
            "kind",
            "lattices needs one continuous axis beside count, like alpha: [0, 1, 2]; "
            f"this study's are: {', '.join(axes) or 'none'}.",
        )
    if len({getattr(point, axes[0]) for point in study.points}) > MAX_VALUES:
        raise study.error(axes[0], f"up to {MAX_VALUES} values are drawn; split the study.")
    return axes[0]


KIND = Kind(
    help="Relaxes square and hexagonal starts of each `count`, and finds where the best two cross.",
    steps=steps,
    defaults={"method": "relax", "initial": "square"},
    options={
        "precision": Setting(
            0.01, Real(1e-5, 0.5), "Width of a crossing's bracket, as a share of the axis's range."
        ),
    },
)
