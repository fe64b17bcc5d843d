# Sweeps of the nonlocal Ohta-Kawasaki model. Studies are in config.yaml and workflow/studies/.

from snakemake.utils import min_version

from nok.pipeline.rules import Pipeline
from nok.config import layout

min_version("9.0")

# nok reads config.yaml, --configfile and --config itself, to see values as they were typed.
pipeline = Pipeline(workflow)


report: "workflow/report/workflow.rst"


rule all:
    default_target: True
    input:
        pipeline.files_of("all"),
    localrule: True


include: "workflow/rules/points.smk"
include: "workflow/rules/steps.smk"
include: "workflow/rules/targets.smk"


onstart:
    pipeline.require_lock()


onerror:
    pipeline.salvage(workflow.dag.jobs)
