"""`lumalift verify`"""

from pathlib import Path
from typing import Annotated

import typer

from lumalift.pipeline.cli.options import JobsOption
from lumalift.pipeline.cli.progress import printable, progress_bar

_FAILURES_NAMED = 5


def verify(
    report: Annotated[
        Path, typer.Argument(metavar="REPORT", help="The .json or .html file that --report wrote.")
    ],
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
    """Run a report's job again and confirm its input, its output, its frames and its page."""
    from lumalift.errors import LumaliftError
    from lumalift.pipeline.archive.executors.local import LocalExecutor
    from lumalift.pipeline.archive.reports.page_check import check_page
    from lumalift.pipeline.archive.reports.reporter import json_path
    from lumalift.pipeline.archive.verify.verification import Verification
    from lumalift.pipeline.messages import counted

    names_page = report.suffix.lower() == ".html"
    path = report if report.is_file() and not names_page else json_path(report)
    verification = Verification(path, source, target)
    if names_page and not report.is_file():
        raise LumaliftError(f"{report} does not exist; check the name, or name {path}")
    page_path = report if names_page else path.with_suffix(".html")
    page = check_page(page_path, verification.report)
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
    if page.problem:
        say(f"DIFFERS  {page_path}: {page.problem}", always=True)
    failed = verification.report.failed
    for failure in failed:
        say(f"failed   in the reported job: {failure.error}")
    if page.caveat:
        say(page.caveat, always=names_page)
    frames_differ = any(verdict.frames_differ for verdict in verdicts)
    if versions := verification.other_versions():
        advice = "; use the report's to confirm that the output is untouched" if frames_differ else ""
        say(f"The versions differ: {'; '.join(versions)}{advice}", always=frames_differ)
    if frames_differ and (processors := verification.other_processors()):
        say(f"The processor differs, which may be the cause: {'; '.join(processors)}", always=True)

    files, wrong = counted(len(verdicts), "file"), sum(bool(verdict.problems) for verdict in verdicts)
    causes = [f"{wrong} of {files}"] if wrong else [] if verdicts else ["the report holds no result"]
    causes += ["the page differs"] if page.problem else []
    last_line = f"Not verified: {'; '.join(causes)}" if causes else f"Verified {files}"
    if failed:
        names = [failure.input for failure in failed[:_FAILURES_NAMED]]
        names += ["..."] if len(failed) > _FAILURES_NAMED else []
        last_line = last_line if causes else f"Incomplete: {files} verified"
        last_line += f"; {counted(len(failed), 'input')} failed in the reported job: {', '.join(names)}"
    say(last_line, always=bool(causes or failed))
    if causes or failed:
        raise typer.Exit(1)
