"""The registry of study kinds. A kind's module only plans, so it imports no numerics."""

# kind -> its `Kind` object.
KINDS = {
    "sweep": "nok.kinds.sweep:KIND",
    "limits": "nok.kinds.limits:KIND",
    "bulk": "nok.kinds.bulk:KIND",
    "convergence": "nok.kinds.convergence:KIND",
    "dynamics": "nok.kinds.dynamics:KIND",
    "spread": "nok.kinds.spread:KIND",
}

# Named target -> a function from its studies, by name, to the steps that span several of them.
TARGET_STEPS = {
    "phase_diagram": "nok.kinds.bulk:overview_steps",
}
