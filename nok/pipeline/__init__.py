"""What Snakemake sees: targets, plans, jobs, resources and locks."""
