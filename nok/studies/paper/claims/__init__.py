"""The paper's claims against our results: a module for each `paper_*` target."""
