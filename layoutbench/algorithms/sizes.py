"""The memory that an algorithm's options ask for, so that too much is refused before a run starts.

Each figure lies a little below what was measured. So no run that fits is refused.
"""

from typing import ClassVar, NamedTuple

from layoutbench.spec import Spec

REAL_BYTES = 8
_COPIES = 3  # a generation holds the parents, the children and at least one array between them


class Job(NamedTuple):
    """The size of a run as the algorithm sees it, which may be through the box."""

    variables: int
    is_binary: bool
    budget: int  # the evaluations that it is planned for, or 0 where time is the budget
    may_end_early: bool = False  # by a time or a target

    def goes_beyond(self, evaluations: float) -> bool:
        """Whether the run surely makes more evaluations than these."""
        return not self.may_end_early and self.budget > evaluations


class SizedOptions(Spec):
    """The options of an algorithm whose memory can grow large.

    Attributes:
        cure: What makes it need less.
    """

    cure: ClassVar[str] = "lower pop_size"

    def least_bytes(self, job: Job) -> float:
        raise NotImplementedError


class PopulationOptions(SizedOptions):
    """The options of an algorithm with a population.

    Attributes:
        bit_bytes: What one copy of a binary variable takes. Most algorithms turn it into a real.
    """

    bit_bytes: ClassVar[int] = REAL_BYTES

    def members(self, job: Job) -> float:
        return self.pop_size  # type: ignore[attr-defined]

    def least_bytes(self, job: Job) -> float:
        members = self.members(job)
        if not job.goes_beyond(members):  # the first population is only drawn
            return members * job.variables * (1 if job.is_binary else REAL_BYTES)
        return members * job.variables * _COPIES * (self.bit_bytes if job.is_binary else REAL_BYTES)
