# snakemake --profile workflow/profiles/generic       (see docs/cluster.md)
# Written for PBS Pro and OpenPBS. For another scheduler, change the three commands.
executor: cluster-generic

# Must print the job's id. Add your account and queue here: -A my_project -q my_queue
cluster-generic-submit-cmd: >-
  qsub -V -N nok -j oe -o .snakemake/log/
  -l select=1:ncpus={threads}:mem={resources.mem_mb}mb
  -l walltime=$(({resources.runtime} * 60))
cluster-generic-status-cmd: status.sh
cluster-generic-cancel-cmd: qdel

default-resources:
  mem_mb: 2000
  runtime: 30

jobs: 200 # submissions in the queue at once
cores: 8 # the most that one submission asks for
local-cores: 2 # for tables and figures, on the machine that submits
retries: 2 # each with more memory and time, going on from the checkpoint
latency-wait: 60 # shared file systems show new files late
max-status-checks-per-second: 2

# Short points: uncomment to send 40 in each submission.
# groups: [solve=points]
# group-components: [points=40]
