"""All that reaches into Snakemake beyond its documented interface. It is used only on the versions in `TESTED`.

Snakemake has no option for any of these:

- Which jobs run is decided by the records in the results folder, and not by dates and `.snakemake`.
- A local job starts as a fork of a warm process.
- Local jobs are not subject to the limit on submissions.

To add a version, run the tests of tests/workflow with it.
"""

import os
import subprocess
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import snakemake

from bundledemand.running.imports import packages_of
from bundledemand.running.plan import plan
from bundledemand.running.records import ALTERED, Cause, Recipe, Records
from bundledemand.running.warm_start import WarmProcess

TESTED = ("9.22", "9.23", "9.24", "9.25", "9.26", "9.27")
# A job waits for its inputs of these names, but is not made from them. One is a check of names in the settings. The
# other says where the files are that the job has as its input `raw`.
WAITED_FOR = ("checked", "located")
# A parameter of this name only says where the job's inputs are.
LOCATION = "data_dir"
# Every script starts by unpickling its job, which needs these.
SCRIPT_PREAMBLE = ("snakemake.logging", "snakemake.iocontainers", "snakemake.script")


def version() -> str:
    return snakemake.__version__


def is_tested() -> bool:
    return ".".join(version().split(".")[:2]) in TESTED


class Planner:
    """Plans the run of `workflow` by `records`, and records each job that succeeds."""

    def __init__(self, workflow: Any, records: Records) -> None:
        self._workflow = workflow
        self._records = records
        self._recipes: dict[Any, Recipe] = {}

    def take_over(self) -> None:
        """A cluster's node runs the one job that it is given, so only the main process plans."""
        from snakemake.dag import DAG

        finish_as_usual = DAG.finish

        async def update_needrun(dag: Any, create_inventory: bool = False) -> None:
            self._plan(dag)

        async def finish(dag: Any, job: Any, **options: Any) -> Any:
            if not self._workflow.dryrun:
                self._record(job)
            return await finish_as_usual(dag, job, **options)

        async def accept_any_date(*_: Any, **__: Any) -> None:
            """Snakemake would fail a job whose input is dated in the future, as one from another time zone can be."""

        DAG.check_output_mtime = accept_any_date
        if self._workflow.is_main_process:
            DAG.update_needrun = update_needrun
            DAG.finish = finish

    def recipes(self) -> list[Recipe]:
        """The jobs that lead to this run's targets, whether they run or not."""
        return list(self._recipes.values())

    def recipe_for(self, rule_name: str, wildcards: Mapping[str, str]) -> Recipe | None:
        """A job of an earlier run, as it would be now. None if the present settings have no such job."""
        from snakemake.jobs import Job

        try:
            rule = self._workflow.get_rule(rule_name)
            job = Job(rule, self._workflow.dag, dict(wildcards))
            return _recipe(job) if all(map(rule.is_producer, job.output)) else None
        except Exception:
            # Snakemake wraps the errors of a rule's functions in several kinds of its own.
            return None

    def _plan(self, dag: Any) -> None:
        jobs = [job for level in dag.toposorted() for job in level]
        for job in jobs:
            if job.output and job not in self._recipes:
                self._recipes[job] = _recipe(job)
        recipes = [self._recipes[job] for job in jobs if job.output]
        self._records.learn(recipes)
        forced = [self._recipes[job] for job in jobs if job.output and _is_forced(dag, job)]
        causes = plan(recipes, self._records, set(_wanted_files(dag)), forced)
        self._records.watch(causes)
        self._records.checksums.save()

        to_run = {}
        for job in jobs:
            if job.output and self._recipes[job] in causes:
                to_run[job] = causes[self._recipes[job]]
            elif not job.output and not to_run.keys().isdisjoint(dag._dependencies[job]):
                to_run[job] = Cause("a target")
        _schedule(dag, to_run)
        for cause in causes.values():
            if cause.kind == ALTERED:
                _warn(f"Out of date, because it was changed after its job had made it: {', '.join(cause.names)}")

    def _record(self, finished: Any) -> None:
        for job in finished if finished.is_group() else [finished]:
            if job.output and (changed := self._records.write(self._recipes[job])):
                _warn(f"{changed[0]} changed during the run, so the outputs of {job.rule.name} are out of date.")


def _recipe(job: Any) -> Recipe:
    waits_for = [path for name in WAITED_FOR for path in _paths(job.input.get(name, []))]
    return Recipe(
        rule=job.rule.name,
        wildcards=dict(sorted(job.wildcards.items())),
        settings={name: value for name, value in job.params.items() if name != LOCATION},
        inputs=[path for path in _paths(job.input) if path not in waits_for],
        waits_for=waits_for,
        outputs=_paths(job.output),
        log=next(iter(_paths(job.log)), ""),
    )


def _paths(files: Any) -> list[str]:
    return [os.path.normpath(file) for file in ([files] if isinstance(files, str) else files)]


def _is_forced(dag: Any, job: Any) -> bool:
    by_rule = job.rule in dag.forcerules and job not in dag.omitforce
    return by_rule or not dag.forcefiles.isdisjoint(job.output)


def _wanted_files(dag: Any) -> Iterator[str]:
    """The files named on the command line, and the outputs of the rules named there, or else their inputs."""
    yield from _paths(list(dag.targetfiles))
    for job in dag.targetjobs:
        if job.rule in dag.targetrules:
            yield from _paths(job.output or job.input)


def _schedule(dag: Any, causes: Mapping[Any, Cause]) -> None:
    """Leave the DAG as its own `update_needrun` would, had it chosen these jobs."""
    from snakemake.jobs import Reason

    class Explained(Reason):
        def __init__(self, cause: Cause) -> None:
            super().__init__()
            self.cause = cause
            self.forced = True
            self.derived = False

        def get_names(self) -> Iterator[str]:
            yield self.cause.kind

        def __str__(self) -> str:
            return str(self.cause)

    dag._ready_jobs.clear()
    dag._n_until_ready.clear()
    dag._needrun.clear()
    dag._needrun.update(causes)
    dag._len = len(causes)
    for job, cause in causes.items():
        dag._reason[job] = Explained(cause)
        dag._n_until_ready[job] = sum(earlier in causes for earlier in dag._dependencies[job])


def _warn(text: str) -> None:
    from snakemake.logging import logger

    logger.warning(text)


def hasten_local_jobs(workflow: Any) -> None:
    if not workflow.local_exec:
        return
    # With its limit on submissions, which only a cluster needs, Snakemake wakes once a second for every job that has
    # ended. Late in a run that takes half a core.
    workflow.scheduler.job_rate_limiter = None
    # On macOS, the system's libraries do not survive a fork.
    if sys.platform == "linux":
        _start_jobs_warm()


def _start_jobs_warm() -> None:
    from snakemake.script import PythonScript

    warm = WarmProcess(SCRIPT_PREAMBLE)
    start_afresh = PythonScript.execute_script

    def execute_script(job: Any, fname: str, edit: bool = False) -> None:
        status = None
        if not (job.conda_env or job.container_img or job.env_modules):
            packages = {name for path in job.input.get("code", []) for name in packages_of(Path(path))}
            variables = {"OMP_NUM_THREADS": str(job.threads), "TMPDIR": str(job.resources.get("tmpdir", ""))}
            status = warm.run(fname, packages, variables)
        if status is None:
            start_afresh(job, fname, edit)
        elif status:
            raise subprocess.CalledProcessError(status, f"{sys.executable} {fname}")

    PythonScript.execute_script = execute_script
