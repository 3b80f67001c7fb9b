"""The ``tailbook`` command. Each subcommand imports what it needs, so that help is instant."""

import argparse
import signal
import sys
import threading
from collections.abc import Sequence
from typing import Any

from tailbook import InputError, __version__

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    options = _parser().parse_args(arguments)
    from tailbook._startup import import_jsonschema
    from tailbook.publish import BuildError

    import_jsonschema()
    if threading.current_thread() is threading.main_thread():
        _tidy_up_on_signals()
    try:
        options.command(options)
    except (InputError, BuildError, OSError) as error:
        print(f"tailbook: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("tailbook: interrupted. Earlier output is unchanged.", file=sys.stderr)
        return 130
    return 0


def _tidy_up_on_signals() -> None:
    """Treat ``kill`` and a closed terminal as Ctrl-C. Under ``nohup`` the command goes on."""
    signal.signal(signal.SIGTERM, _stop)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
        signal.signal(signal.SIGHUP, _stop)


def _stop(number: int, _frame: object) -> None:
    # The system and a shell or make each send one, and a second would cut the tidying short.
    signal.signal(number, lambda *_: None)
    raise KeyboardInterrupt


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tailbook", description="Build the book Measuring Tail Risk, or run it on your data."
    )
    parser.add_argument("--version", action="version", version=f"tailbook {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    build = commands.add_parser("build", help="run the chapters and write the site")
    build.set_defaults(command=_build)
    add = build.add_argument
    add("chapters", nargs="*", metavar="CHAPTER", help="run only these (default: all)")
    add(
        "--data",
        choices=["bundled", "public"],
        default="bundled",
        help="bundled (default) needs no network; public downloads the works' data",
    )
    add(
        "--scale",
        choices=["quick", "paper"],
        default="quick",
        help="quick (default) has fewer replications; paper is the published design",
    )
    add(
        "-p",
        dest="parameters",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a notebook parameter; may be repeated",
    )
    add("--lessons", action="store_true", help="run only the lessons")
    add("--pdf", action="store_true", help="also print the lessons to html/tailbook.pdf")
    add("--jobs", type=int, metavar="N", help="cores to use (default: all)")
    add("--scheduler", metavar="ADDRESS", help="run long studies on this Dask scheduler")
    add("--out", default="_build", metavar="DIR", help="where to write (default: _build)")
    _add_reading_flags(build, quotes=True)

    report = commands.add_parser("report", help="forecast the risk of your own prices or returns")
    report.set_defaults(command=_report)
    add = report.add_argument
    add("file", metavar="FILE", help="prices or returns as text, Excel or Parquet, up to 200 MB")
    add(
        "--kind",
        choices=["prices", "returns", "log-returns", "pnl"],
        help="what the file holds (default: prices); pnl is profit and loss in money",
    )
    add("--percent", action="store_const", const=True, help="a return of 1.5 means 1.5%%")
    add(
        "--weights",
        metavar="LIST|FILE",
        help="such as A=0.6,B=-0.4, or a file of assets and weights (default: equal)",
    )
    add("--horizon", type=int, metavar="N", help="the days that VaR and ES cover (default: 1)")
    add("--value", type=float, metavar="AMOUNT", help="the position's value, for risk in money")
    add("--out", default="_report", metavar="DIR", help="where to write (default: _report)")
    add("--alpha", type=float, default=0.01, metavar="P", help="tail probability (default: 0.01)")
    add("--window", type=int, default=250, metavar="N", help="returns a forecast (default: 250)")
    add("--repair-splits", action="store_true", help="undo the moves that look like stock splits")
    add("--seed", type=int, default=0, metavar="N", help="seed of the simulations (default: 0)")
    _add_reading_flags(report)

    _add_backtest(commands)

    data = commands.add_parser("data", help="list the data sets, or fill the cache")
    data.set_defaults(command=_data)
    data.add_argument("--download", action="store_true", help="download every public data set")

    init = commands.add_parser("init", help="copy the book's sources into a new folder")
    init.set_defaults(command=_init)
    init.add_argument("folder", metavar="DIR", help="a new or empty folder")
    init.add_argument("--student", action="store_true", help="leave out the solutions")

    mark = commands.add_parser("mark", help="run and mark a folder of submitted assignments")
    mark.set_defaults(command=_mark)
    add = mark.add_argument
    add("assignment", metavar="ASSIGNMENT", help="its notebook's name, such as garch_forecast")
    add("folder", metavar="DIR", help="the submissions. Their code runs with your rights")
    add("--out", default="marks.csv", metavar="FILE", help="a new file (default: marks.csv)")
    add("--time-limit", type=int, default=300, metavar="SECONDS", help="for each (default: 300)")
    return parser


def _add_backtest(commands: Any) -> None:
    parser = commands.add_parser("backtest", help="judge your own VaR and ES on what followed")
    parser.set_defaults(command=_backtest)
    add = parser.add_argument
    add("file", metavar="FILE", help="dates, returns or profit and loss, VaR and perhaps ES")
    add("--out", default="_backtest", metavar="DIR", help="where to write (default: _backtest)")
    add(
        "--alpha",
        type=float,
        metavar="P",
        help="tail probability (default: the one in the VaR's heading, or else 0.01)",
    )
    add("--horizon", type=int, default=1, metavar="N", help="the days that VaR covers (default: 1)")
    add(
        "--outcomes",
        choices=["daily", "summed"],
        help="whether each covers one day or the whole horizon (default: as they look)",
    )
    add("--var-column", metavar="NAME", help="the column of VaR, or its number")
    add("--es-column", metavar="NAME", help="the column of ES, or its number")
    add("--shift", type=int, default=0, metavar="N", help="move VaR and ES N rows later")
    add("--scale-var", type=float, default=1.0, metavar="X", help="multiply VaR and ES by X")
    add("--seed", type=int, default=0, metavar="N", help="seed of the simulations (default: 0)")
    _add_reading_flags(parser, figure="outcome")


def _add_reading_flags(
    parser: argparse.ArgumentParser, *, quotes: bool = False, figure: str = "price"
) -> None:
    """Add the options of the file readers, with those for option quotes if ``quotes``."""
    group = parser.add_argument_group("reading your file")
    add = group.add_argument
    order = group.add_mutually_exclusive_group()
    for flag, value, month in (("--dayfirst", True, "April"), ("--monthfirst", False, "March")):
        text = f"03/04/2020 is in {month}"
        order.add_argument(flag, dest="dayfirst", action="store_const", const=value, help=text)
    flags = [
        add("--column", metavar="NAME", help=f"the one asset, or the {figure}'s column or number"),
        add("--price-column", metavar="NAME", help=f"the {figure}'s column in a long table"),
        add("--date-column", metavar="NAME", help="the column of dates, or its number"),
        add("--date-format", metavar="CODES", help="how dates are written, such as %%y/%%m/%%d"),
        add("--decimal", metavar="MARK", help="the decimal mark: point or comma"),
        add("--duplicates", choices=["first", "last"], help=f"which {figure} of a date to keep"),
        add("--sheet", metavar="NAME", help="the sheet of a workbook"),
        add("--encoding", metavar="NAME", help="the code page, such as cp1250"),
    ]
    if quotes:
        flags += [
            add("--date", metavar="DAY", help="the day of option quotes that have none"),
            add("--expiry", metavar="DAY", help="their expiry, if the file does not give it"),
            add("--spot", type=float, metavar="PRICE", help="the price of their underlying"),
            add("--underlying", metavar="NAME", help="the one underlying to keep"),
        ]
    parser.set_defaults(reading=["dayfirst", *(flag.dest for flag in flags)])


def _reading(options: argparse.Namespace, *further: str) -> dict[str, Any]:
    """Return those of the readers' options, and of the ``further`` ones, that were given."""
    given = {name: getattr(options, name) for name in (*options.reading, *further)}
    return {name: value for name, value in given.items() if value is not None}


def _report(options: argparse.Namespace) -> None:
    from tailbook.publish import report

    page = report(
        options.file,
        out=options.out,
        alpha=options.alpha,
        window=options.window,
        repair_splits=options.repair_splits,
        seed=options.seed,
        **_reading(options, "kind", "percent", "weights", "horizon", "value"),
    )
    print(f"Open {page}")


def _backtest(options: argparse.Namespace) -> None:
    from tailbook.publish import backtest

    page = backtest(
        options.file,
        out=options.out,
        alpha=options.alpha,
        horizon=options.horizon,
        summed={"daily": False, "summed": True}.get(options.outcomes),
        shift=options.shift,
        scale_var=options.scale_var,
        seed=options.seed,
        **_reading(options, "var_column", "es_column"),
    )
    print(f"Open {page}")


def _build(options: argparse.Namespace) -> None:
    from tailbook.publish import build

    page = build(
        options.chapters,
        data_source=options.data,
        scale=options.scale,
        parameters=dict(options.parameters),
        reading=_reading(options),
        lessons=options.lessons,
        pdf=options.pdf,
        jobs=options.jobs,
        scheduler=options.scheduler,
        out=options.out,
    )
    print(f"Open {page}")


def _data(options: argparse.Namespace) -> None:
    from tailbook import data
    from tailbook._paths import cache_folder
    from tailbook.data._catalog import megabytes

    if options.download:
        data.download()
        print(f"Every public data set is in {cache_folder()}")
        return
    catalog = data.catalog()
    width = max(map(len, catalog.index))
    for name, entry in catalog.iterrows():
        size = f", {megabytes(entry['bytes'])}" if entry["bytes"] else ""
        print(f"{name:{width}}  {entry['source']:7}  {entry['title']} ({entry['span']}){size}")


def _mark(options: argparse.Namespace) -> None:
    from tailbook.publish._marking import mark

    print(f"Open {mark(options.assignment, options.folder, options.out, options.time_limit)}")


def _init(options: argparse.Namespace) -> None:
    from tailbook.publish import init

    folder = init(options.folder, student=options.student)
    print(f"The book's sources are in {folder}. Run `tailbook build` there.")
