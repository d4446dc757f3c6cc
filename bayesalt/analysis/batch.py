"""`--by`: one analysis for each group of a table; and where many analyses run."""

from abc import ABC, abstractmethod
from concurrent.futures import Executor
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from bayesalt.analysis.options import option
from bayesalt.analysis.typed import with_stress_names
from bayesalt.errors import InputError
from bayesalt.present.result import Result

if TYPE_CHECKING:
    from bayesalt.present.batches import GroupResult


@dataclass(kw_only=True)
class WorkerOptions:
    workers: int | None = option(
        "Processes to work in. Default: one per core, if the job is long enough to gain.", "N"
    )
    scheduler: str | None = option("Work on the Dask cluster at this address.", "ADDRESS")

    def executor(self) -> AbstractContextManager[Executor]:
        from bayesalt.planning.executors import Processes, cluster_at

        if self.workers is not None and self.scheduler is not None:
            raise InputError("A Dask cluster has its own workers. Drop --workers or --scheduler.")
        if self.workers is not None and not 1 <= self.workers <= 61:  # the most that Windows allows
            raise InputError(f"--workers is {self.workers}. Give a number from 1 to 61.")
        return Processes(self.workers) if self.scheduler is None else cluster_at(self.scheduler)


@dataclass(kw_only=True)
class BatchOptions(WorkerOptions, ABC):
    by: str | None = option("Analyse each group in this column by itself.", "COLUMN")

    def __post_init__(self) -> None:
        if not self.by and (self.workers is not None or self.scheduler is not None):
            raise InputError(
                "--workers and --scheduler share out the groups of a batch. Add --by COLUMN, or "
                "leave them out."
            )
        if self.by and getattr(self, "save", None):
            raise InputError(
                "--save stores one fit, and --by makes many. Keep the batch's answers with --json "
                "or --csv, or fit the one group by itself."
            )

    @abstractmethod
    def analyse(self, data: Any, progress: bool = False) -> Result:
        """One table, or one group of it."""

    def run_on(self, data: Any, progress: bool) -> Result:
        """With --by, `data` has the label 'group', and a method `take(rows)`."""
        named = with_stress_names(self, data.histories.stresses)
        if not self.by:
            return named.analyse(data, progress)
        from bayesalt.planning.groups import run_groups, split
        from bayesalt.present.batches import describe_batch

        groups, work = split(data), partial(_analyse, _without_files(named, data.time_unit))
        with self.executor() as executor:
            batch = run_groups(work, groups, executor, progress)
        return describe_batch(batch, list(groups), self.by, data)


def _without_files(analysis: Any, time_unit: str | None) -> Any:
    """The analysis with its remaining files read once, here: a worker may not see them."""
    from bayesalt.tables.readers.in_service import read_fleet

    read: dict[str, Any] = {"prior_from": None, "carry": [], "discount": 0.0}
    if analysis.fleet and not analysis.fleet_is_survivors:
        read["fleet"] = read_fleet(analysis.fleet, time_unit, [analysis.by])
    return replace(analysis, prior=analysis.priors(), **read)


def _analyse(analysis: Any, data: Any) -> "GroupResult":
    from bayesalt.present.batches import GroupResult

    return GroupResult.of(analysis.analyse(data, False))
