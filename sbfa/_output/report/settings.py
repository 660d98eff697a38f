"""The call that repeats a run."""

from html import escape

from sbfa._data.prepared import PreparedData
from sbfa._output.summary.layout import Paragraph
from sbfa._results import Estimates


def section(fit: Estimates) -> list[str]:
    sample = fit._sample
    text = (
        f"Each chain made {sample.warmup:,} sweeps of warm-up and {sample.sweeps:,} after it, and "
        f"stored one in {sample.thin}. With the same data, version and processor, this repeats it"
    )
    text += ", up to where it was stopped:" if sample.interrupted else ":"
    parts = [Paragraph(text).html(), f"<pre>{escape(call(fit))}</pre>"]
    if sample.data.observations is None:
        text = (
            f"For a matrix, start with Sampler.from_covariance(matrix, {sample.data.n_obs}, ...)."
        )
        parts.append(Paragraph(text).html())
    return parts


def call(fit: Estimates) -> str:
    """With the arguments as they were given: what a run chose for itself would change it."""
    run, sample = fit._run, fit._sample
    arguments = _observation_arguments(sample.data) | sample.settings.arguments
    classes = sorted(
        {type(each).__name__ for each in arguments.values() if hasattr(each, "__dict__")}
    )
    plan = {
        "draws": None if run.was_automatic else run.plan.draws,
        **{name: getattr(run.plan, name) for name in ("warmup", "chains", "thin", "seed")},
    }
    lines = [
        f"from sbfa import Sampler, {', '.join(classes)}",
        "",
        f"sampler = Sampler{'' if sample.settings.centring_costs_row else '.paper'}(",
        "    data,",
        *(f"    {name}={value!r}," for name, value in arguments.items()),
        ")",
        f"fit = sampler.run({', '.join(f'{name}={value!r}' for name, value in plan.items())})",
    ]
    if run.plan.draws is not None and sample.sweeps > run.plan.draws:
        lines.append(f"fit = fit.extend({sample.sweeps - run.plan.draws})")
    return "\n".join(lines)


def _observation_arguments(data: PreparedData) -> dict[str, object]:
    found: dict[str, object] = {}
    if data.ordinal:
        found["ordinal"] = data.variables[data.ordinal.items].tolist()
    if data.tails:
        found["tails"] = "t"
    if data.covariates:
        found["covariates"] = data.covariates.columns.tolist()
    return found
