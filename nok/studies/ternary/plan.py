"""The steps that the `ternary` target adds to its sweeps."""

from collections.abc import Mapping

from nok.studies.planning import figure_step
from nok.studies.study import Step, Study, table_files

# Study -> its map's columns along x and y, the one that gives panels, and their names in words.
_MAPS = {
    "ternary_repulsion": (("ratio", "operator", None), "γ₁₂/γ₁₁ and the kernel"),
    "ternary_tensions": (("tension_02", "tension_12", "operator"), "the tensions"),
}


def map_steps(studies: Mapping[str, Study]) -> list[Step]:
    steps = []
    for name, (columns, words) in _MAPS.items():
        if name not in studies:
            continue
        study, stem = studies[name], f"{name}_kinds"
        for key, needed in (("model", "ternary"), ("method", "search")):
            if any(getattr(point, key) != needed for point in study.points):
                raise study.error(key, f"the map of kinds needs {key}: {needed}.")
        table = table_files(stem)
        caption = f"The kind of cluster that wins over {words}"
        steps += [
            Step(
                name=stem,
                call="nok.studies.ternary.tables:write_kinds",
                outputs=table,
                points=study.points,
                arguments={"axes": [axis for axis in study.axes if axis != "seed"]},
                captions={table[0]: f"{caption}, and its margin over the best other kind."},
            ),
            figure_step(
                f"{stem}_figure",
                "nok.studies.ternary.figures:draw_map",
                {stem: f"{caption}, with a sample field of each kind."},
                table[:1],
                columns=columns,
            ),
        ]
    return steps
