"""The entry point: parses a command line, runs its command and reports a user's mistake."""

import argparse
import gc
import os
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from dlrisk import __version__
from dlrisk.cli.arguments import is_override, normalised
from dlrisk.cli.command import Call, Command, ConfigShown
from dlrisk.core.errors import DlriskError, unknown, without_passwords

# Each is a module of cli/commands, which is imported only when it is used.
COMMANDS = {
    "run": "Backtest the network against the classical models, and write a report.",
    "forecast": "Print the next day's VaR and ES from every model, for one series or many.",
    "backtest": "Backtest and rank VaR and ES forecasts that were made anywhere.",
    "compare": "Rank the models of finished runs against each other, on the days that they share.",
    "inspect": "Show how a file is read, what is odd in it, and its diagnostics.",
    "models": "List the classical models, or the params of one.",
    "report": "Rebuild the report of stored results, and write its figures as PDF.",
    "tune": "Tune a network on validation data, then test whether that helped.",
    "pretrain": "Train one network on many series, for `network.weights=`.",
    "benchmark": "Train a network on some series, and score it on the others.",
    "reproduce": "Repeat a source work's study, and compare each printed figure with ours.",
    "portfolio": "Build a portfolio under caps: its weights, its returns and its VaR in money.",
    "capital": "Turn each model's forecasts into Basel, FRTB and Solvency II capital.",
    "credit": "Measure credit risk: default rates, exposure, and CreditMetrics VaR and ES.",
}
_CURES = {
    "--config-name": "Name the file with --config.",
    "--config-path": "Name a file with --config, or a folder of groups with --config-dir.",
    "--info": "`--cfg all` prints the configuration.",
    "--hydra-help": "`--cfg hydra` prints Hydra's keys.",
    "--multirun": "Only `dlrisk run` sweeps.",
    "--out": "This command writes no folder.",
}


def console() -> int:
    """The `dlrisk` program: `main`, in a process that ends with it."""
    # Imports make a million objects that live to the end. Looking for garbage among them, again
    # and again and once more on exit, is a good part of a short command's time.
    gc.set_threshold(200_000)
    status = main()
    gc.freeze()
    return status


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line and give its exit status: 2 for a user's mistake."""
    try:
        _dispatch(normalised(sys.argv[1:] if arguments is None else arguments))
    except DlriskError as error:
        print(f"error: {without_passwords(str(error))}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Interrupted. The same command reuses what was finished.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # as after `| head`; Python would complain again on exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        place = f": {error.filename}" if error.filename else ""
        cure = "Check the path, its permissions and the free space, then run again."
        print(f"error: {error.strerror or error}{place}. {cure}", file=sys.stderr)
        return 2
    return 0


def _dispatch(arguments: list[str]) -> None:
    name = arguments[0] if arguments else "--help"
    if name == "help" and arguments[1:]:
        _dispatch([arguments[1], "--help"])
    elif name in ("-h", "--help", "help"):
        print(_overview())
    elif name in ("-V", "--version"):
        print(f"dlrisk {__version__}")
    elif name in COMMANDS:
        command = _command(name)
        call = _parse(name, command, arguments[1:])
        from dlrisk.cli.terminal import session

        with session(), suppress(ConfigShown):
            command.execute(call)
    elif is_override(name) or name.startswith("-") or Path(name).suffix:
        raise DlriskError(
            f"The command comes first, as in `dlrisk run {name}`. See `dlrisk --help`."
        )
    else:
        raise unknown("command", name, COMMANDS)


def _command(name: str) -> Command:
    return import_module(f"dlrisk.cli.commands.{name}").COMMAND


def _overview() -> str:
    return "\n\n".join(
        [
            "usage: dlrisk COMMAND [ARGUMENT] [key=value ...]",
            "Forecast VaR and ES with a neural network, and backtest it against classical models.",
            _listing("commands", COMMANDS),
            "Start with `dlrisk run`. `dlrisk COMMAND --help` has examples and the main keys.",
        ]
    )


def _listing(title: str, rows: dict[str, str]) -> str:
    width = max(map(len, rows), default=0)
    lines = [f"  {name:{width}}  {text}".rstrip() for name, text in rows.items()]
    return "\n".join([f"{title}:", *lines]) if rows else ""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise DlriskError(f"{message}. See `{self.prog} --help`.")


def _parser(name: str, command: Command) -> _Parser:
    about = [COMMANDS[name], _listing("arguments", dict(command.operands))]
    keys = _listing("main keys", dict(command.keys))
    examples = "\n  ".join(["examples:", *command.examples])
    usage = ["%(prog)s", *command.operands, "[options]", "[key=value ...]" if keys else ""]
    parser = _Parser(
        prog=f"dlrisk {name}",
        usage=" ".join(usage),
        description="\n\n".join(filter(None, about)),
        epilog="\n\n".join(filter(None, [keys, examples])),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("words", nargs="*", help=argparse.SUPPRESS)
    if command.writes:
        add("--out", type=Path, metavar="DIR", help="where to write (default: under runs/)")
        add("--overwrite", action="store_true", help="replace the results that DIR holds")
    if command.json:
        add("--json", action="store_true", help="print JSON")
    if command.pdf:
        add("--pdf", action="store_true", help="also write each figure as DIR/figures/NAME.pdf")
    if command.sweeps:
        add("-m", "--multirun", action="store_true", help="run every combination of key=a,b")
    if command.keys:
        add("--config", dest="config_file", type=Path, metavar="FILE", help="a YAML file of keys")
        add("--config-dir", type=Path, metavar="DIR", help="your own Hydra config groups")
        add("--cfg", "-c", choices=("job", "hydra", "all"), help="print the keys, and run nothing")
        add("--package", "-p", metavar="KEY", help="with --cfg: print only this key")
        add("--resolve", action="store_true", help="with --cfg: fill in ${...}")
    return parser


def _parse(name: str, command: Command, arguments: list[str]) -> Call:
    parser = _parser(name, command)
    namespace, strangers = parser.parse_known_intermixed_args(arguments)
    see_help = f"See `dlrisk {name} --help`."
    if strangers:
        raise _unknown_option(strangers[0], parser, command, see_help)
    options = vars(namespace)
    if (options.get("package") or options.get("resolve")) and not options["cfg"]:
        raise DlriskError("--package and --resolve go with --cfg, as in `--cfg job --resolve`.")
    words = options.pop("words")
    if any(word.startswith("=") for word in words):
        raise DlriskError("Write key=value with no space around the =.")
    overrides = [word for word in words if is_override(word)]
    operands = [word for word in words if word not in overrides]
    required = [operand for operand in command.operands if not operand.startswith("[")]
    if len(operands) < len(required):
        raise DlriskError(f"{required[len(operands)].rstrip('. ')} is missing. {see_help}")
    takes_many = any("..." in operand for operand in command.operands)
    extra = [] if takes_many else operands[len(command.operands) :]
    if extra := extra or ([] if command.keys else overrides):
        cure = (
            "Write key=value or key=[a,b], and quote a value with spaces. " if command.keys else ""
        )
        raise DlriskError(f"{extra[0]!r} is one argument too many. {cure}{see_help}")
    return Call(operands, overrides, writes=command.writes, **options)


def _unknown_option(word: str, parser: _Parser, command: Command, see_help: str) -> DlriskError:
    option = word.partition("=")[0]
    keys = re.findall(r"([\w.]+)=", " ".join(command.keys))
    if meant := [key for key in keys if option.lstrip("-") in (key, key.rpartition(".")[2])]:
        return DlriskError(f"Unknown option {option!r}. A key has no dashes: {meant[0]}=VALUE.")
    if cure := _CURES.get({"-m": "--multirun"}.get(option, option)):
        return DlriskError(f"Unknown option {option!r}. {cure}")
    return unknown("option", option, re.findall(r"--[\w-]+", parser.format_help()), see_help)
