"""The commands `frontier` and `reproduce`."""

import sys
from dataclasses import asdict
from typing import Annotated

from typer import Argument, Exit, Option

import batchgym
from batchgym.cli.arguments import AsJson, Backend, InstanceName, Options, Picture, TimeLimit, parse_options
from batchgym.cli.output import chatter_to_stderr, print_facts, print_json, print_table
from batchgym.core.csv_text import format_csv
from batchgym.core.figures import require_picture_path, save_figure
from batchgym.core.files import require_writable, write_text


def frontier(
    instance: InstanceName,
    points: Annotated[int | None, Option(metavar="N", help="How many points to compute.")] = None,
    backend: Backend = None,
    time_limit: TimeLimit = 600.0,
    out: Annotated[str | None, Option("--out", "--csv", metavar="FILE", help="Save the points as CSV.")] = None,
    plot: Picture = None,
    options: Options = None,
    as_json: AsJson = False,
) -> None:
    """Trace a trade-off: profit against service level in sizing, revenue against cost in periodic design."""
    if plot is not None:
        require_picture_path(plot)
    for path in filter(None, (out, plot)):
        require_writable(path)
    chosen = parse_options(options) | ({} if points is None else {"points": points})
    with chatter_to_stderr():
        curve = batchgym.frontier(instance, time_limit, backend, **chosen)
    if as_json:
        print_json(curve.to_dict())
    else:
        print_table(f"Frontier of {curve.instance}", curve.points)
        print_facts({**curve.summary, "note": curve.notes})
    if not curve.points:
        raise Exit(1)
    if out is not None:
        write_text(out, format_csv(curve.points))
    if plot is not None:
        save_figure(curve.plot(), plot)


def reproduce(
    problem: Annotated[str | None, Argument(help="One problem.  [default: all]")] = None,
    case: Annotated[str | None, Option(metavar="NAME", help="One case.")] = None,
    as_json: AsJson = False,
) -> None:
    """Set each figure printed in the sources beside the value computed now. Fails if a value has drifted."""
    rows = []
    with chatter_to_stderr():
        for row in batchgym.reproduce(problem, case):
            rows.append(row)
            print(f"{row.case}: {row.quantity}", file=sys.stderr)
    if as_json:
        print_json([asdict(row) for row in rows])
    else:
        for name in dict.fromkeys(row.problem for row in rows):
            table = [
                {"case": r.case, "figure": r.quantity, "printed": r.printed, "computed": r.computed}
                | {"drift": f"expected {r.expected:.9g}" if r.drifted else "", "reason": r.reason}
                for r in rows
                if r.problem == name
            ]
            print_table(name.capitalize(), table)
        print(f"{len(rows)} figures, {sum(row.drifted for row in rows)} drifted")
    if any(row.drifted for row in rows):
        raise Exit(1)
