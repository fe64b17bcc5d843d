# The equations and parameters as the paper prints them, and why they are not the default.
defaults:
  gamma: 7000
  epsilon: 10h
  interface: nonlocal
  indicator: linear

studies:
  as_printed:
    kind: dynamics
    half_width: pi
    tau: [1.0e-3, 2.0e-5]       # as printed, and a stable step
    snapshots: [0, 0.002, 0.02]
    frames: 0

  as_printed_unit_box:          # only the box is changed
    kind: dynamics
    half_width: 1
    snapshots: [0, 0.05, 0.5]
    t_end: 3
    frames: 0
