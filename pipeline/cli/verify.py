"""`lumalift verify`"""

from pathlib import Path
from typing import Annotated

import typer

from lumalift.pipeline.cli.batch_options import JobsOption
from lumalift.pipeline.cli.progress import printable, progress_bar
from lumalift.pipeline.cli.signals import stop_as_on_ctrl_c


def verify(
    report: Annotated[Path, typer.Argument(metavar="REPORT", help="The .json file that --report wrote.")],
    source: Annotated[
        Path | None,
        typer.Option("--input", metavar="PATH", help="Where the input file or folder is now, if it moved."),
    ] = None,
    target: Annotated[
        Path | None,
        typer.Option("--output", metavar="PATH", help="Where the output file or folder is now, if it moved."),
    ] = None,
    jobs: JobsOption = None,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Show only what differs.")] = False,
) -> None:
    """Run a report's job again and confirm its input, its output and the enhanced frames."""
    from lumalift.pipeline.jobs.executors.local import LocalExecutor
    from lumalift.pipeline.jobs.reporting import json_path
    from lumalift.pipeline.jobs.verify import Verification
    from lumalift.pipeline.media.notes import counted

    stop_as_on_ctrl_c()
    path = report if report.is_file() and report.suffix != ".html" else json_path(report)
    verification = Verification(path, source, target)
    with LocalExecutor(jobs) as executor, progress_bar(report.name, hidden=quiet) as progress:
        verdicts = list(verification.run(executor, progress))

    def say(line: str, *, always: bool = False) -> None:
        if always or not quiet:
            print(printable(line))

    for verdict in verdicts:
        for problem in verdict.problems:
            say(f"DIFFERS  {verdict.source}: {problem}", always=True)
        if not verdict.problems:
            say(f"ok       {verdict.source}: input, output and {counted(verdict.frames, 'frame')} match")
    for failure in verification.report.failed:
        say(f"failed   in the reported job: {failure.error}")
    wrong = sum(bool(verdict.problems) for verdict in verdicts)
    if versions := verification.other_versions():
        advice = "; if frames differ, verify with the report's versions" if wrong else ""
        say(f"The versions differ: {'; '.join(versions)}{advice}", always=bool(wrong))
    if wrong or not verdicts:
        cause = f"{wrong} of {counted(len(verdicts), 'file')}" if wrong else "the report holds no result"
        say(f"Not verified: {cause}", always=True)
        raise typer.Exit(1)
    say(f"Verified {counted(len(verdicts), 'file')}")
