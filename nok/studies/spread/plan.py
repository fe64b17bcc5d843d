"""The `spread` kind: the ground state, beside the local minima that random starts reach."""

from nok.config.settings import Setting
from nok.config.values import Integer
from nok.studies.planning import axes_but, figure_step
from nok.studies.study import Kind, Step, Study, table_files
from nok.studies.sweep.plan import tables_step

MAX_SETTINGS = 12


def steps(study: Study) -> list[Step]:
    if any(point.method != "search" for point in study.points):
        raise study.error("method", "kind: spread chooses its own methods; drop this setting.")
    settings = dict.fromkeys(point.replace(seed=0) for point in study.points)
    if len(settings) > MAX_SETTINGS:
        raise study.error(
            "kind",
            f"spread draws up to {MAX_SETTINGS} settings, not {len(settings)}; "
            "split the study, or use a sweep with method: relax.",
        )
    starts = tuple(
        point.replace(method="relax", initial="random", seed=seed)
        for point in settings
        for seed in range(study.options["starts"])
    )
    ground = tables_step(study)
    axes, table = axes_but(study, "seed"), table_files(study.name)
    figure = {study.name: "Each ground state, above the counts that random starts reach."}
    return [
        ground,
        Step(
            name="starts",
            call="nok.studies.spread.tables:write_spread",
            outputs=(*table, f"{study.name}/starts.csv"),
            points=(*study.points, *starts),
            arguments={"axes": axes},
            captions={table[0]: "How many random starts end in each pattern, and how far above."},
        ),
        figure_step("figure", "nok.studies.spread.figures:draw", figure, table[:1], axes=axes),
    ]


KIND = Kind(
    help="Finds each setting's ground state, and counts where random starts end.",
    steps=steps,
    defaults={"method": "search"},
    options={"starts": Setting(12, Integer(1, 1000), "Random starts to relax for each setting.")},
)
