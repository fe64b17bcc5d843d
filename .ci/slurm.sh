#!/usr/bin/env bash
# A real one-node Slurm for tests. Needs root and Debian or Ubuntu, on a machine that is not
# part of a cluster. The daemons live in private namespaces, so they reach no network, nothing
# outside reaches them, and stopping them ends every job.
#
#   .ci/slurm.sh install | start | run COMMAND... | stop
set -euo pipefail

state=${NOK_SLURM_STATE:-/run/nok-slurm}
policy=/usr/sbin/policy-rc.d

install_packages() {
    local packages=(slurmctld slurmd slurm-client munge iproute2 procps)
    dpkg -s "${packages[@]}" &>/dev/null && return
    apt-get update -qq
    # Debian starts a daemon as it installs it, unless this file forbids that.
    if [[ -e $policy ]]; then mv "$policy" "$policy.before-nok"; fi
    trap restore_policy EXIT
    printf '#!/bin/sh\nexit 101\n' >"$policy"
    chmod +x "$policy"
    DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${packages[@]}"
    # Nor may they start at the next boot.
    if command -v systemctl >/dev/null; then systemctl --quiet disable munge slurmctld slurmd; fi
}

restore_policy() {
    if [[ -e $policy.before-nok ]]; then mv "$policy.before-nok" "$policy"; else rm "$policy"; fi
}

write_config() {
    mkdir -p "$state"/{etc,controller,spool}
    (umask 077 && head -c 1024 /dev/urandom >"$state/munge.key")
    cat >"$state/etc/slurm.conf" <<CONF
ClusterName=nok
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$state/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/spool
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
# A job that uses more memory than it declared is killed, as on a real cluster.
JobAcctGatherType=jobacct_gather/linux
JobAcctGatherFrequency=task=1
JobAcctGatherParams=OverMemoryKill
# Without accounting, squeue is the only record of finished jobs.
MinJobAge=3600
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=main Nodes=localhost Default=YES
PartitionName=other Nodes=localhost
CONF
}

# The first process of the namespaces: when it ends, the kernel ends the rest.
serve() {
    [[ $$ == 1 ]] || usage
    ip link set lo up
    # Slurm resolves addresses only if the machine has one besides 127.0.0.1.
    ip address add 127.0.0.2/8 dev lo
    hostname localhost
    # The job-step plugin strips SLURM_CONF, so the config must be in the usual place.
    mount --bind "$state/etc" /etc/slurm
    munged --force --key-file "$state/munge.key" --socket "$state/munge.socket" \
        --pid-file "$state/munged.pid" --seed-file "$state/munged.seed" \
        --log-file "$state/munged.log"
    slurmctld -D &
    slurmd -D &
    touch "$state/serving"
    wait
}

start() {
    stop
    write_config
    setsid unshare --net --uts --mount --pid --kill-child --mount-proc bash "$0" serve \
        </dev/null &>"$state/daemons.log" &
    echo $! >"$state/unshare.pid"
    for _ in {1..60}; do
        [[ -e $state/serving && $(run sinfo -h -p main -o %t) == idle ]] && return
        sleep 0.5
    done
    cat "$state/daemons.log" >&2
    stop
    echo "Slurm did not start." >&2
    exit 1
}

first_process() {
    [[ -e $state/unshare.pid ]] && pgrep -P "$(<"$state/unshare.pid")" -f 'slurm\.sh serve$'
}

run() {
    local pid
    pid=$(first_process) || { echo "Slurm is not running; use $0 start." >&2 && exit 1; }
    NOK_TEST_SLURM=1 nsenter --target "$pid" --net --uts --mount --pid --wdns="$PWD" "$@"
}

stop() {
    local pid
    if pid=$(first_process); then kill -KILL "$pid"; fi
    if [[ -e $state/unshare.pid ]]; then rm -rf "$state"; fi
}

usage() {
    echo "usage: $0 install | start | run COMMAND... | stop" >&2
    exit 2
}

case ${1:-} in
install) install_packages ;;
start | run | serve | stop) "$@" ;;
*) usage ;;
esac
