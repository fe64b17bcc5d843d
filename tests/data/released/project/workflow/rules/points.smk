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
        nok=pipeline.nok,
        settings=pipeline.settings,
        running=pipeline.running,
    shell:
        "{params.nok} solve --job {params.settings} {params.running} 2>{log:q}"
