"""The call that repeats a run."""

from html import escape

from sbfa._data.prepared import PreparedData
from sbfa._model.draws.sample import Sample
from sbfa._output.report.parts import Html, Parts
from sbfa._sampling.run import Run


def section(sample: Sample, run: Run) -> Parts:
    yield (
        f"Each chain made {sample.warmup:,} sweeps of warm-up and {sample.sweeps:,} after it, and "
        f"stored one in {sample.thin}. With the same data, version and processor, this repeats it"
        f"{', up to where it was stopped' * sample.interrupted}:"
    )
    yield Html(f"<pre>{escape(call(sample, run))}</pre>")
    if sample.data.observations is None and not _was_explored(sample):
        yield f"For a matrix, start with Sampler.from_covariance(matrix, {sample.data.n_obs}, ...)."


def call(sample: Sample, run: Run) -> str:
    """With the arguments as they were given: what a run chose for itself would change it."""
    arguments = _observation_arguments(sample.data) | sample.settings.arguments
    classes = sorted(
        {type(each).__name__ for each in arguments.values() if hasattr(each, "__dict__")}
    )
    plan = {
        "draws": None if run.was_automatic else run.plan.draws,
        **{name: getattr(run.plan, name) for name in ("warmup", "chains", "thin", "seed")},
    }
    if _was_explored(sample):
        door, calls = "explore", _called("fit = explore", _exploring(sample, arguments) | plan)
    else:
        start = f"sampler = Sampler{'' if sample.settings.centring_costs_row else '.paper'}"
        running = ", ".join(f"{name}={value!r}" for name, value in plan.items())
        door, calls = "Sampler", [*_called(start, arguments), f"fit = sampler.run({running})"]
    lines = [f"from sbfa import {', '.join([*classes, door])}", "", *calls]
    if run.plan.draws is not None and sample.sweeps > run.plan.draws:
        lines.append(f"fit = fit.extend({sample.sweeps - run.plan.draws})")
    return "\n".join(lines)


def _called(start: str, arguments: dict[str, object]) -> list[str]:
    given = (f"    {name}={value!r}," for name, value in arguments.items())
    return [f"{start}(", "    data,", *given, ")"]


def _was_explored(sample: Sample) -> bool:
    """Whether `Sampler` alone would stop elsewhere, or report other factors."""
    settings = sample.settings
    if settings.n_factors is not None or not settings.centring_costs_row:
        return False
    return settings.until == "broad" or settings.level is not None or bool(settings.key)


def _exploring(sample: Sample, arguments: dict[str, object]) -> dict[str, object]:
    """What is not given to `explore`, it chooses."""
    settings, data = sample.settings, sample.data
    of_rows: dict[str, object] = {"ordinal": None, "tails": "normal", "lags": 0}
    level: dict[str, object] = {"n_factors": settings.level, "until": settings.until}
    if settings.key:
        entries = zip(data.variables.tolist(), settings.key, strict=True)
        level["key"] = {variable: scale for variable, scale in entries if scale}
    return ({"n_obs": data.n_obs} if data.observations is None else of_rows) | arguments | level


def _observation_arguments(data: PreparedData) -> dict[str, object]:
    found: dict[str, object] = {}
    if data.ordinal:
        found["ordinal"] = data.variables[data.ordinal.items].tolist()
    if data.tails:
        found["tails"] = "t"
    if data.covariates:
        found["covariates"] = data.covariates.columns.tolist()
    if data.series:
        found["lags"] = data.series.order
    if data.careless:
        found["drop_careless"] = True
    return found
