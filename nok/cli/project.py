"""`nok init`, `nok check` and `nok reference`."""

import argparse
import shlex
import shutil
from pathlib import Path

from nok.errors import NokError
from nok.pipeline.project import DEFAULT_TARGET, load_project
from nok.studies.expand import check_files

PROJECT_FILES = ("Snakefile", "config.yaml", "workflow", "profiles", "envs")


def template() -> Path:
    """Where the shipped project is: inside the package in a wheel, around it in a checkout."""
    package = Path(__file__).parent.parent
    return package / "template" if (package / "template").is_dir() else package.parent


def init(options: argparse.Namespace) -> None:
    folder: Path = options.folder
    if present := [name for name in PROJECT_FILES if (folder / name).exists()]:
        raise NokError(f"{folder}: already holds {', '.join(present)}; choose another folder.")
    try:
        for name in PROJECT_FILES:
            source = template() / name
            for file in source.rglob("*") if source.is_dir() else [source]:
                if file.is_file() and "__pycache__" not in file.parts:
                    target = folder / file.relative_to(template())
                    target.parent.mkdir(parents=True, exist_ok=True)
                    # Not the permissions: a shared install is read-only, and the copy is for editing.
                    shutil.copyfile(file, target)
                    if file.stat().st_mode & 0o100:
                        target.chmod(target.stat().st_mode | 0o111)
    except OSError as error:
        raise NokError(f"{error.filename}: cannot be written: {error.strerror}.") from None
    print(
        f"Wrote a project. Run it with:\n  cd {shlex.quote(str(folder))} && snakemake --cores all"
    )


def check(options: argparse.Namespace) -> None:
    here = Path("Snakefile").exists() and Path("config.yaml").exists()
    files = [path.absolute() for path in options.files]
    project = load_project(Path.cwd() if here else template(), files, options.config, wanted=())
    for name in project.targets[DEFAULT_TARGET]:
        study, points = project.studies[name], project.points_of(name)
        check_files(study)
        axes = f" over {', '.join(study.axes)}" if study.axes else ""
        print(f"{name}: {study.kind}{axes}; points: {len(points)}")
        for point in points.values() if options.points else ():
            print(f"  {project.results / point.file}")


def reference(options: argparse.Namespace) -> None:
    from nok.pipeline.reference import generated_files

    for path, text in generated_files(options.root).items():
        path.write_text(text, encoding="utf-8")
        print(f"Wrote {path}.")
