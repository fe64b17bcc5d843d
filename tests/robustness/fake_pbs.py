"""A stand-in for PBS's qsub and qstat, chosen by the first argument. Jobs start at once.

Each job leaves ID.request, ID.out and, when it ends, ID.exit in the folder $FAKE_PBS.
"""

import os
import subprocess
import sys
from pathlib import Path

SPOOL = Path(os.environ["FAKE_PBS"])


def qsub(*arguments):
    job = SPOOL / str(len(list(SPOOL.glob("*.request"))))
    job.with_suffix(".request").write_text(" ".join(arguments[:-1]))
    with job.with_suffix(".out").open("w") as output:
        shell = 'sh "$1"; echo $? > "$0.tmp"; mv "$0.tmp" "$0.exit"'
        subprocess.Popen(["sh", "-c", shell, job, arguments[-1]], stdout=output, stderr=output)
    print(f"{job.name}.server")


def qstat(*arguments):
    exit_file = (SPOOL / arguments[-1]).with_suffix(".exit")
    print(f"Job Id: {arguments[-1]}")
    if exit_file.exists():
        print(f"    job_state = F\n    Exit_status = {exit_file.read_text()}")
    else:
        print("    job_state = R")


{"qsub": qsub, "qstat": qstat}[sys.argv[1]](*sys.argv[2:])
