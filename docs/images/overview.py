"""Draws overview.png, the README's picture, from states that it solves."""

from pathlib import Path

import nok
from nok.studies.bulk import crystals
from nok.studies.figures import fields, style

LOCAL = nok.PowerKernel(delta=0)
CLASSICAL = {"kernel": LOCAL, "epsilon": 0.1, "indicator": "linear", "penalty": 1e5}
SEARCHES = {
    "a periodic box": (nok.Model(kernel=nok.PowerKernel(alpha=1.5), gamma=7000), nok.Grid.box(256)),
    "two species": (
        nok.TernaryModel(epsilon=0.08, gamma_11=1000, gamma_22=1000),
        nok.Grid.box(192),
    ),
    "the sphere": (nok.Model(kernel=LOCAL, epsilon=0.08, gamma=2400), nok.Sphere(240)),
    "the disc": (nok.Model(kernel=LOCAL, epsilon=0.08, gamma=5000), nok.Disc(160)),
}
PHASES = {"gyroid": (0.41, 20000), "a15": (0.3, 20000)}

figure = style.new_figure(9.6, 1.9)
flat, solid = figure.subfigures(1, 2, width_ratios=[2, 1])
for panel, (title, problem) in zip(flat.subplots(1, 4), SEARCHES.items(), strict=True):
    picture = fields.picture_of(nok.ground_state(*problem).to_xarray().u, small=True)
    fields.draw_field(panel, picture, fields.shared_scale([picture]))
    panel.set(title=title, xticks=[], yticks=[], xlabel="", ylabel="")
samples = []
for name, (omega, gamma) in PHASES.items():
    model = nok.Model(omega=omega, gamma=gamma, **CLASSICAL)
    phase = nok.compare_phases(model, dim=3, phases=name).phases[name]
    samples.append(crystals.PeriodicField.of(phase.u, phase.grid.cell))
crystals.draw_samples(solid, samples, ["gyroid", "A15"], 2)
figure.savefig(Path(__file__).with_suffix(".png"), dpi=140)
