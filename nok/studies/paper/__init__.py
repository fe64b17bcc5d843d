"""The `paper` targets: Luo and Zhao's section 5, with verdicts."""
