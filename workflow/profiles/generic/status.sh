#!/bin/sh
# Prints running, success or failed for the PBS job $1. Without this, Snakemake would wait for
# ever on a job that the scheduler killed.

# Failures of qstat in a row, for one job, after which the run stops.
patience=20
if [ -d .snakemake ]; then folder=.snakemake; else folder=${TMPDIR:-/tmp}; fi
tally=$folder/nok-qstat-$USER-$1

answer() {
    if [ -s "$tally" ]; then : >"$tally"; fi
    echo "$1"
    exit 0
}

if ! report=$(qstat -x -f "$1" 2>&1); then
    case $report in
    *"Unknown Job"*) answer failed ;;
    esac
    # A server without job history refuses -x, and forgets a job as it ends. Snakemake then judges
    # the job by its files, which exist only if they are whole.
    if ! report=$(qstat -f "$1" 2>&1); then
        case $report in
        *"Unknown Job"* | *"has finished"*) answer success ;;
        esac
    fi
fi

case $report in
*"job_state = "[FC]*[Ee]"xit_status = 0"*) answer success ;;
*"job_state = "[FC]*) answer failed ;;
*"job_state = "*) answer running ;;
esac

# A server that does not answer says nothing about the job, so ask again later.
failures=0
if [ -s "$tally" ]; then read -r failures <"$tally"; fi
failures=$((failures + 1))
if [ $failures -lt $patience ] && echo $failures >"$tally"; then
    echo "warning: qstat gave no status for job $1: $report" >&2
    echo running
    exit 0
fi
: >"$tally"
echo "error: qstat gave no status for job $1, $patience times in a row: $report" >&2
echo "error: jobs in the queue go on. Mend qstat or $0, then repeat the command." >&2
exit 1
