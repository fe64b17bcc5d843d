"""The steps that the `classical` target adds to its bulk studies."""

from collections.abc import Mapping

from nok.studies.bulk.plan import view_inputs, view_of
from nok.studies.planning import figure_step, levels
from nok.studies.study import Step, Study, table_files

_SAMPLES = "classical/samples.npz"


def diagram_steps(studies: Mapping[str, Study]) -> list[Step]:
    for study in studies.values():
        _check(study)
    views = [view_of(study) for study in studies.values()]
    inputs, table = [file for view in views for file in view_inputs(view)], table_files("classical")
    first = next(iter(studies.values()))
    return [
        Step(
            name="windows",
            call="nok.studies.classical.tables:write_windows",
            outputs=table,
            inputs=tuple(inputs),
            arguments={"views": views},
            captions={table[0]: "The gyroid's window in ω, and the closest Frank–Kasper phase."},
        ),
        Step(
            name="samples",
            call="nok.studies.classical.samples:write_samples",
            outputs=(_SAMPLES,),
            inputs=(inputs[0],),
            solves=first.points[0],
        ),
        figure_step(
            "diagram",
            "nok.studies.classical.figures:draw_diagrams",
            {"classical": "The phase with the lowest energy per volume, for each kernel."},
            inputs,
            views=views,
        ),
        figure_step(
            "isosurfaces",
            "nok.studies.classical.figures:draw_phases",
            {"classical_phases": "Each phase in its conventional cell."},
            [_SAMPLES],
        ),
    ]


def _check(study: Study) -> None:
    needs = "the classical target needs"
    if study.kind != "bulk" or not study.options["boundaries"]:
        raise study.error("boundaries", f"{needs} kind: bulk and boundaries: true.")
    if study.axes != ("omega", "gamma") or not view_of(study)["mapped"]:
        raise study.error(
            "omega", f"{needs} the axes omega and gamma, in this order, and no other."
        )
    for key, needed in (("dim", 3), ("model", "binary")):
        if levels(study, key) != [needed]:
            raise study.error(key, f"{needs} {key}: {needed}.")
