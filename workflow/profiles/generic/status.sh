#!/bin/sh
# Prints running, success or failed for the PBS job $1. Without this, Snakemake would wait for
# ever on a job that the scheduler killed.

if ! report=$(qstat -x -f "$1" 2>&1); then
    # A server that does not answer says nothing about the job, so ask again later.
    case $report in
    *"Unknown Job"*) echo failed ;;
    *) echo running ;;
    esac
    exit
fi

case $report in
*"job_state = F"*"Exit_status = 0"*) echo success ;;
*"job_state = F"*) echo failed ;;
*) echo running ;;
esac
