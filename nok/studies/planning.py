"""What the plans of several kinds of study share."""

from collections.abc import Mapping, Sequence
from typing import Any

from nok.config.settings import SETTINGS
from nok.config.values import Real
from nok.studies.study import Step, Study, figure_files


def figure_step(
    name: str, call: str, captions: Mapping[str, str], inputs: Sequence[str], **arguments: Any
) -> Step:
    """A step that draws, from the tables `inputs`, a figure for each stem in `captions`."""
    return Step(
        name=name,
        call=call,
        outputs=tuple(file for stem in captions for file in figure_files(stem)),
        inputs=tuple(inputs),
        arguments=arguments,
        captions={figure_files(stem)[0]: caption for stem, caption in captions.items()},
    )


def axes_but(study: Study, *others: str) -> list[str]:
    return [axis for axis in study.axes if axis not in others]


def levels(study: Study, axis: str) -> list[Any]:
    """The values on an axis, in the order given."""
    return list(dict.fromkeys(getattr(point, axis) for point in study.points))


def is_continuous(study: Study, axis: str) -> bool:
    """Whether values between the study's own may be solved too."""
    if axis in SETTINGS:
        return isinstance(SETTINGS[axis].type, Real)
    return all(isinstance(value, int | float) for value in levels(study, axis))
