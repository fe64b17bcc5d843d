# Every study, and every file in workflow/studies/, is a target by its name.
for target in pipeline.targets:

    rule:
        name:
            target
        input:
            pipeline.inputs_of(target),
        localrule: True
