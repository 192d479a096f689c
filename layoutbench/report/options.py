"""What a user may ask of a report."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from layoutbench.errors import InputError, errors_about, unknown
from layoutbench.report.words.commands import command_line
from layoutbench.study.records import StudyInfo


@dataclass(frozen=True)
class Options:
    """The arguments of `report_study`, which explains them.

    Attributes:
        folders: Those that hold the runs. By default the report's own folder does.

    Raises:
        InputError: If the prefix is unfit for a label.
    """

    brief: bool | None = None
    ioh: bool = False
    show: Sequence[str] = ()
    prefix: str = ""
    folders: Sequence[Path] = ()

    def __post_init__(self) -> None:
        if not (
            isinstance(self.prefix, str)
            and re.fullmatch(r"([A-Za-z0-9][\w.-]*)?", self.prefix, re.ASCII)
        ):
            raise InputError(
                f"the prefix {self.prefix!r} is unfit for a label in LaTeX. Use letters from a to z,"
                " digits and . _ -, starting with a letter or digit"
            )

    def check_against(self, study: StudyInfo) -> None:
        """Raises InputError if `show` names an algorithm that the study lacks."""
        names = [info.name for info in study.algorithms]
        if lacking := [name for name in self.show if name not in names]:
            with errors_about("show"):
                raise unknown("algorithm", lacking[0], names)

    def command(self, out: Path) -> str:
        """The command that writes this report into `out`, for a reader to paste."""
        words: list[str | Path] = [*self.folders, "--out", out]
        if list(self.folders) in ([], [out]):
            words = [out]
        words += ["--show", ",".join(self.show)] if self.show else []
        words += ["--prefix", self.prefix] if self.prefix else []
        words += [] if self.brief is None else ["--brief" if self.brief else "--no-brief"]
        return command_line("layoutbench", "report", *words)


DEFAULTS = Options()
