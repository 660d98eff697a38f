"""What each command does."""

import shlex
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

import sbfa
from sbfa._cli import results, settings
from sbfa._cli.messages import Status, say
from sbfa._cli.outputs import Outputs


def run(arguments: Namespace) -> Status:
    if arguments.command == "report":
        arguments.report = arguments.report or str(Path(arguments.file).with_suffix(".html"))
    outputs = Outputs(arguments)
    prints_summary = arguments.command != "report" and not arguments.json
    if prints_summary and all(stream and stream.isatty() for stream in (sys.stdout, sys.stderr)):
        # The summary says the same, a few lines further down the same screen.
        warnings.simplefilter("ignore", sbfa.ConvergenceWarning)

    samples = arguments.command not in ("summary", "report")
    with _resuming_advised(arguments):
        fit = _sample(arguments, outputs) if samples else _load(arguments.file, outputs)
    # Files first: a reader that closes the pipe early must not cost them.
    is_written = outputs.write(fit)
    if arguments.command != "report":
        print(results.as_json(fit) if arguments.json else results.as_text(fit))
    if samples and fit._sample.interrupted:
        return Status.INTERRUPTED
    return Status.DONE if is_written and results.has_answer(fit) else Status.FAILED


@contextmanager
def _resuming_advised(arguments: Namespace) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        path = (
            arguments.file if arguments.command == "resume" else vars(arguments).get("checkpoint")
        )
        if path and Path(path).exists():
            say(f"`sbfa resume {shlex.quote(path)}` goes on from the last checkpoint.")
        raise


def _load(path: str, outputs: Outputs) -> sbfa.Posterior:
    fit = sbfa.load(path)
    outputs.prepare()
    fit._warn()
    return fit


def _sample(arguments: Namespace, outputs: Outputs) -> sbfa.Posterior:
    if arguments.command == "resume":
        return _resume(arguments, outputs)
    if arguments.command == "demo":
        sampler = sbfa.Sampler(sbfa.datasets.euro_rates())
        if not arguments.quiet:
            say("fitting monthly returns of 22 currencies against the euro, 2008-2022 (ECB rates).")
    else:
        sampler = _sampler(arguments)
    outputs.prepare()
    return sampler.run(**settings.run_options(arguments))


def _resume(arguments: Namespace, outputs: Outputs) -> sbfa.Posterior:
    path, options = arguments.file, settings.work_options(arguments)
    outputs.prepare()
    if arguments.draws is None:
        fit = sbfa.resume(path, **options)
    else:
        fit = sbfa.load(path).extend(arguments.draws, checkpoint=path, **options)
    if not arguments.quiet:
        say(f"{path} now holds {fit._sample.sweeps:,} sweeps per chain.")
    return fit


def _sampler(arguments: Namespace) -> sbfa.Sampler:
    options = settings.sampler_options(arguments)
    frame = _read(arguments)
    if arguments.n_obs is None:
        if frame.index.equals(frame.columns):
            raise sbfa.DataError(
                f"{arguments.file} holds a covariance or correlation matrix. "
                "Give the number of observations behind it, with --n-obs."
            )
        return (sbfa.Sampler.paper if arguments.paper else sbfa.Sampler)(frame, **options)
    if not arguments.paper:
        return sbfa.Sampler.from_covariance(frame, arguments.n_obs, **options)
    plain = sbfa.Sampler.from_covariance(frame, arguments.n_obs, standardize=arguments.standardize)
    return sbfa.Sampler.paper(plain._data, **options)


def _read(arguments: Namespace) -> pd.DataFrame:
    source = arguments.file
    if source == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise ValueError("Nothing is piped in. Give a file, or pipe one to `sbfa fit -`.")
        source = getattr(sys.stdin, "buffer", sys.stdin)
    return sbfa.read_table(source, **settings.reader_options(arguments))
