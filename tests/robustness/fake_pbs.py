"""A stand-in for PBS's qsub, qstat and qdel, chosen by the first argument.

Each job leaves ID.request, ID.out and, when it ends, ID.exit in the folder $FAKE_PBS. Jobs stay
queued while that folder has a file `hold`. FAKE_PBS_HISTORY=off is a server without job history.
"""

import os
import signal
import subprocess
import sys
from pathlib import Path

SPOOL = Path(os.environ["FAKE_PBS"])
HISTORY = os.environ.get("FAKE_PBS_HISTORY") != "off"
# A command exits with the low byte of the server's error code.
PBSE_UNKJOBID, PBSE_HISTJOBID = 15001, 15139
# The exit status of a job that a signal ended is this plus the signal.
SIGNALLED = 256
JOB = """
while [ -e "$FAKE_PBS/hold" ]; do sleep 0.05; done
sh "$1"; echo $? > "$0.tmp"; mv "$0.tmp" "$0.exit"
"""


def refuse(message, code):
    print(f"{sys.argv[1]}: {message}", file=sys.stderr)
    sys.exit(code % 256)


def find(name, finished_too):
    job = SPOOL / name
    finished = job.with_suffix(".exit").exists()
    if not job.with_suffix(".request").exists() or (finished and not HISTORY):
        refuse(f"Unknown Job Id {name}", PBSE_UNKJOBID)
    if finished and not finished_too:
        refuse(f"{name} Job has finished, use -x or -H to obtain historical data", PBSE_HISTJOBID)
    return job


def qsub(*arguments):
    job = SPOOL / str(len(list(SPOOL.glob("*.request"))))
    job.with_suffix(".request").write_text(" ".join(arguments[:-1]))
    # PBS runs its own copy of the script.
    job.with_suffix(".sh").write_bytes(Path(arguments[-1]).read_bytes())
    with job.with_suffix(".out").open("w") as output:
        command = ["sh", "-c", JOB, job, job.with_suffix(".sh")]
        process = subprocess.Popen(command, stdout=output, stderr=output, process_group=0)
    job.with_suffix(".pid").write_text(str(process.pid))
    print(f"{job.name}.server")


def qstat(*arguments):
    if "-x" in arguments and not HISTORY:
        refuse("PBS is not configured to maintain job history", 1)
    exit_file = find(arguments[-1], finished_too="-x" in arguments).with_suffix(".exit")
    print(f"Job Id: {arguments[-1]}")
    if exit_file.exists():
        print(f"    job_state = F\n    Exit_status = {exit_file.read_text()}")
    else:
        print(f"    job_state = {'Q' if (SPOOL / 'hold').exists() else 'R'}")


def qdel(*names):
    for name in names:
        job = find(name, finished_too=False)
        os.killpg(int(job.with_suffix(".pid").read_text()), signal.SIGTERM)
        job.with_suffix(".exit").write_text(f"{SIGNALLED + signal.SIGTERM}\n")


{"qsub": qsub, "qstat": qstat, "qdel": qdel}[sys.argv[1]](*sys.argv[2:])
