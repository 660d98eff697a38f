"""What each command does."""

import io
import shlex
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

import sbfa
from sbfa._api.exploring import exploring_sampler
from sbfa._cli import levels, results, settings
from sbfa._cli.messages import Status, say
from sbfa._cli.outputs import Outputs
from sbfa._cli.piped import Witness
from sbfa._cli.tables import has_answer
from sbfa._reading import read_with_covariates
from sbfa._storage.checkpoint import Checkpoint
from sbfa._support.interrupts import interruptible, raising_afterwards
from sbfa._support.watch import watched

_DEMO = "fitting monthly returns of 22 currencies against the euro, 2008-2022 (ECB rates)."


def run(arguments: Namespace) -> Status:
    if arguments.command == "report":
        arguments.report = arguments.report or str(Path(arguments.file).with_suffix(".html"))
    outputs = Outputs(arguments)
    prints_summary = arguments.command != "report" and not arguments.json
    if prints_summary and all(stream and stream.isatty() for stream in (sys.stdout, sys.stderr)):
        # The summary says the same, a few lines further down the same screen.
        warnings.simplefilter("ignore", sbfa.ConvergenceWarning)

    if arguments.command in ("summary", "report"):
        fit = _named(levels.at_level(sbfa.load(arguments.file), arguments), arguments)
        outputs.prepare()
        fit._warn()
        return _present(fit, fit, arguments, outputs)
    with raising_afterwards(), _resuming_advised(outputs.checkpoint):
        drawn = (_resume if arguments.command == "resume" else _sample)(arguments, outputs)
        try:
            fit = _named(drawn, arguments)
        except (ValueError, sbfa.SamplingError) as error:
            # Names that do not suit the factors must not cost the run.
            say(f"error: {error} The factors keep their labels.")
            _present(drawn, drawn, arguments, outputs)
            return Status.FAILED
        return _present(fit, drawn, arguments, outputs)


def _named(fit: sbfa.Posterior, arguments: Namespace) -> sbfa.Posterior:
    if arguments.names is None and arguments.reverse is None:
        return fit
    return fit.with_factor_names(arguments.names or {}, reverse=arguments.reverse or ())


def _present(
    fit: sbfa.Posterior, drawn: sbfa.Posterior, arguments: Namespace, outputs: Outputs
) -> Status:
    # Files first: a reader that closes the pipe early must not cost them.
    is_written = outputs.write(fit, drawn)
    if arguments.command != "report":
        print(results.as_json(fit) if arguments.json else results.as_text(fit))
    has_failed = arguments.command not in ("summary", "report") and fit._run.stopped_by == "failure"
    return Status.DONE if is_written and has_answer(fit) and not has_failed else Status.FAILED


@contextmanager
def _resuming_advised(checkpoint: Checkpoint | None) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        if checkpoint and checkpoint.on_disk:
            say(f"`sbfa resume {shlex.quote(checkpoint.name)}` goes on from the last checkpoint.")
        raise


def _sample(arguments: Namespace, outputs: Outputs) -> sbfa.Posterior:
    work = settings.work_options(arguments)
    with interruptible(), watched(work.get("time_limit"), work["progress"]):
        if arguments.command == "demo":
            sampler = sbfa.Sampler(sbfa.datasets.euro_rates())
            if not arguments.quiet:
                say(_DEMO)
        else:
            sampler = _sampler(arguments, outputs)
    outputs.prepare()
    checkpoint: Any = outputs.checkpoint
    return sampler.run(checkpoint=checkpoint, **settings.run_options(arguments))


def _resume(arguments: Namespace, outputs: Outputs) -> sbfa.Posterior:
    checkpoint: Any = outputs.checkpoint
    outputs.prepare()
    if arguments.draws is None:
        return sbfa.resume(checkpoint, **settings.work_options(arguments))
    with interruptible():
        fit = sbfa.load(arguments.file)
    return fit.extend(arguments.draws, checkpoint=checkpoint, **settings.work_options(arguments))


def _sampler(arguments: Namespace, outputs: Outputs) -> sbfa.Sampler:
    options, frame = settings.sampler_options(arguments), _read(arguments, outputs)
    has_count = arguments.n_obs is not None or "sbfa_n_obs" in frame.attrs
    if frame.index.equals(frame.columns) and not has_count:
        raise sbfa.DataError(
            f"{arguments.file} holds a covariance or correlation matrix. "
            "Give the number of observations behind it, with --n-obs."
        )
    if arguments.command == "explore":
        options |= {"n_factors": arguments.factors, "until": arguments.until or "broad"}
        if arguments.key:
            options["key"] = levels.read_key(arguments.key, frame.columns)
        return exploring_sampler(frame, arguments.n_obs, options)
    if is_known := isinstance(arguments.factors, int):
        options["n_factors"] = arguments.factors
    sampler = _own_model(frame, arguments, options)
    if arguments.key or not is_known:
        sampler._settings = levels.with_level(sampler._settings, sampler._data, arguments)
    return sampler


def _own_model(frame: pd.DataFrame, arguments: Namespace, options: dict[str, Any]) -> sbfa.Sampler:
    if arguments.n_obs is None:
        return (sbfa.Sampler.paper if arguments.paper else sbfa.Sampler)(frame, **options)
    if not arguments.paper:
        return sbfa.Sampler.from_covariance(frame, arguments.n_obs, **options)
    plain = sbfa.Sampler.from_covariance(frame, arguments.n_obs, standardize=arguments.standardize)
    return sbfa.Sampler.paper(plain._data, **options)


def _read(arguments: Namespace, outputs: Outputs) -> pd.DataFrame:
    source, witness = arguments.file, None
    if source == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise ValueError("Nothing is piped in. Give a file, or pipe one to `sbfa fit -`.")
        source = getattr(sys.stdin, "buffer", sys.stdin)
        if arguments.force and source is not sys.stdin:
            source = io.BufferedReader(witness := Witness(source))
    frame = read_with_covariates(source, arguments.covariates, **settings.reader_options(arguments))
    if witness:
        outputs.refuse_input(witness.has_seen)
    return frame
