"""The registry of study kinds. A kind's module only plans, so it imports no numerics."""

# kind -> its `Kind` object.
KINDS = {
    "sweep": "nok.kinds.sweep:KIND",
    "limits": "nok.kinds.limits:KIND",
    "bulk": "nok.kinds.bulk:KIND",
    "convergence": "nok.kinds.convergence:KIND",
    "dynamics": "nok.kinds.dynamics:KIND",
    "spread": "nok.kinds.spread:KIND",
    "lattices": "nok.kinds.lattices:KIND",
}

# Named target -> a function from its studies, by name, to the steps that span several of them.
TARGET_STEPS = {
    "phase_diagram": "nok.kinds.bulk:overview_steps",
    "paper": "nok.kinds.paper:all_steps",
    "paper_compatibility": "nok.kinds.paper:compatibility_steps",
    "paper_time_order": "nok.kinds.paper:time_order_steps",
    "paper_coarsening": "nok.kinds.paper:coarsening_steps",
    "paper_counts": "nok.kinds.paper:counts_steps",
    "paper_lattices": "nok.kinds.paper:lattices_steps",
    "paper_horizon": "nok.kinds.paper:horizon_steps",
    "paper_as_printed": "nok.kinds.paper:as_printed_steps",
}
