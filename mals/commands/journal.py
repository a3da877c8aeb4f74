"""`mals journal`: verify, export, report and replay."""

import json
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from journal.records import Stream
from mals.options import AsJson

File = Annotated[
    Path, typer.Argument(metavar="JOURNAL", help="A daemon's journal, or one from `mals sim run --journal`.")
]
From = Annotated[str | None, typer.Option("--from", metavar="TIME", help="ISO 8601 (UTC unless it says), or seconds.")]
To = Annotated[str | None, typer.Option("--to", metavar="TIME", help="The end of the period, not included.")]
Locomotive = Annotated[int | None, typer.Option(min=1, metavar="ADDRESS", help="Only this locomotive.")]


class Format(StrEnum):
    CSV = "csv"
    JSONL = "jsonl"


def register(app: typer.Typer) -> None:
    group = typer.Typer(
        help="Check and read journals.", epilog="Example: mals journal verify run.db", no_args_is_help=True
    )
    group.command(epilog="Example: mals journal verify run.db")(verify)
    group.command(epilog="Example: mals journal export run.db --stream event -o events.csv")(export)
    group.command(epilog="Example: mals journal report run.db --trip 1 -o trip.html")(report)
    group.command(epilog="Example: mals journal replay run.db")(replay)
    app.add_typer(group, name="journal")


def verify(
    file: File,
    anchor: Annotated[str | None, typer.Option(help="An anchor noted earlier, which the chain must contain.")] = None,
    as_json: AsJson = False,
) -> None:
    """Check that nothing was changed or removed. Exit status 1 if something was."""
    from files.errors import InputError
    from files.quoting import printable
    from journal.chain import Anchor
    from journal.verify import verify as check

    try:
        known = None if anchor is None else Anchor.parse(anchor)
    except ValueError as error:
        raise InputError(f"--anchor: {error}") from None
    verdict = check(file, known)
    if as_json:
        head = verdict.head and str(verdict.head)
        result = {"whole": verdict.whole, "blocks": verdict.blocks, "pruned_blocks": verdict.pruned_blocks}
        print(json.dumps(result | {"anchor": head, "fault": verdict.fault or None}))
    elif verdict.whole:
        pruned = f", after {verdict.pruned_blocks} that retention removed" if verdict.pruned_blocks else ""
        print(f"{file}: whole, {verdict.blocks} blocks{pruned}. Anchor: {verdict.head}")
    else:
        print(f"{file}: ALTERED: {printable(verdict.fault)}")
    raise typer.Exit(0 if verdict.whole else 1)


def export(
    file: File,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Standard output if left out.")] = None,
    form: Annotated[Format | None, typer.Option("--format", help="CSV for a .csv file, otherwise JSON Lines.")] = None,
    stream: Annotated[list[Stream] | None, typer.Option(help="Repeatable. All if left out.")] = None,
    kind: Annotated[list[str] | None, typer.Option(help="Repeatable, such as command or motion.")] = None,
    start: From = None,
    end: To = None,
) -> None:
    """Write records as CSV or JSON Lines."""
    from contextlib import ExitStack

    from files.disk import check_output, replacing
    from files.quoting import safe_cell
    from journal.reader import Reader
    from journal.reports.export import write_csv, write_json_lines
    from journal.reports.times import parse_period

    period, streams = parse_period(start, end), dict.fromkeys(stream or Stream)
    as_csv = form is Format.CSV or (form is None and output is not None and output.suffix.lower() == ".csv")
    with Reader(file) as reader, ExitStack() as stack:
        target = sys.stdout
        if output is not None:
            check_output(output, file)
            scratch = stack.enter_context(replacing(output))
            # Without the byte-order mark, spreadsheets misread Russian text.
            target = stack.enter_context(scratch.open("w", encoding="utf-8-sig" if as_csv else "utf-8", newline=""))
        records = (record for record in reader.records(*period, streams) if not kind or record.kind in kind)
        written = write_csv(records, target, safe_cell) if as_csv else write_json_lines(records, target)
    if output is not None:
        print(f"Wrote {written} records to {output}", file=sys.stderr)


def report(
    file: File,
    start: From = None,
    end: To = None,
    locomotive: Locomotive = None,
    trip: Annotated[int | None, typer.Option(min=1, help="One trip, by its number in the period's report.")] = None,
    deviations: Annotated[bool, typer.Option("--deviations", help="List the deviations alone.")] = False,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Write an HTML page with speed traces.")] = None,
    as_json: AsJson = False,
) -> None:
    """Sum up a trip or a shift, with deviations marked."""
    from files.disk import check_output, write_atomically
    from files.quoting import printable
    from journal.reader import Reader
    from journal.reports.export import json_text
    from journal.reports.render import as_page, as_text
    from journal.reports.summary import summarise, summarise_trip
    from journal.reports.times import parse_period

    if output is not None:
        check_output(output, file)
    with Reader(file) as reader:
        summary = summarise(reader, *parse_period(start, end), locomotive)
        if trip is not None:
            summary = summarise_trip(reader, summary, trip)
    if deviations:
        summary.entries = [entry for entry in summary.entries if entry.deviation]
    if output is not None:
        write_atomically(output, as_page(summary, printable(file.name) + (f", trip {trip}" if trip else "")))
    if as_json:
        print(json_text(summary))
    elif output is not None:
        print(f"Wrote {output}: {summary.deviations} deviation(s)")
    else:
        print("\n".join(map(printable, as_text(summary))))


def replay(
    file: File, start: From = None, end: To = None, locomotive: Locomotive = None, as_json: AsJson = False
) -> None:
    """Feed the recorded inputs to the onboard core. Exit status 1 at the first decision that differs."""
    from dataclasses import asdict

    from files.quoting import printable
    from journal.reports.times import parse_period, time_text
    from onboard.daemon.replay import replay as run

    result = run(file, locomotive, *parse_period(start, end))
    if as_json:
        print(json.dumps({"same": result.difference is None} | asdict(result)))
    elif (difference := result.difference) is None:
        print(f"All {result.decisions} decisions of {result.runs} run(s) were reproduced.")
        if result.skipped:
            print(
                f"{result.skipped} more could not be replayed: they follow a gap, or their run's start is not at hand."
            )
    else:
        where = f"{difference.source} at {time_text(difference.time_s)}, tick {difference.tick}"
        print(printable(f"The first decision that differs: {where}, recorded by mals {difference.recorded_by}"))
        for key, value in difference.replayed.items():
            print("  " + printable(f"{key}: recorded {difference.recorded[key]}, replayed {value}"))
    raise typer.Exit(0 if result.difference is None else 1)
