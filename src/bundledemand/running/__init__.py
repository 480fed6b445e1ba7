"""What serves the workflow only: its command line, settings, sources, jobs and console."""
