# A rule for each step of each study: its tables, its figures, its further solver jobs.
for planned in pipeline.step_rules:

    rule:
        name:
            planned.name
        input:
            plan=planned.plan,
            needs=planned.needs,
        output:
            planned.outputs,
        log:
            planned.log,
        localrule: planned.step.solves is None
        conda:
            "../../envs/environment.yaml"
        threads: planned.threads
        resources:
            mem_mb=planned.mem_mb,
            runtime=planned.runtime,
        params:
            nok=pipeline.nok,
            running=pipeline.running,
        shell:
            "{params.nok} step {input.plan:q} {params.running} 2>{log:q}"
