rule solve:
    """Solve one point. Its name holds the hash of its settings."""
    output:
        pipeline.path(layout.point_file("{point}")),
    log:
        pipeline.path(layout.log_file("{point}")),
    conda:
        "../../envs/environment.yaml"
    threads: pipeline.threads
    resources:
        mem_mb=pipeline.mem_mb,
        runtime=pipeline.runtime,
    params:
        settings=pipeline.flags,
    shell:
        "{pipeline.nok} solve --job {params.settings} --threads={threads}"
        " --checkpoint-seconds={pipeline.project.checkpoint_seconds}"
        " --results={pipeline.results:q} 2> {log:q}"
