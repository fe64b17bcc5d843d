"""Where the files around a point or a step live, relative to the results folder."""

LOCK_FILE = ".plans/.lock"


def point_file(name: str) -> str:
    return f"points/{name}.nc"


def log_file(name: str) -> str:
    return f"logs/points/{name}.log"


def checkpoint_file(name: str) -> str:
    return f"checkpoints/{name}.npz"


def spare_file(name: str) -> str:
    return f"checkpoints/{name}.done"


def plan_folder(owner: str) -> str:
    return f".plans/{owner}"


def partial_folder(study: str) -> str:
    return f"{study}/partial"
