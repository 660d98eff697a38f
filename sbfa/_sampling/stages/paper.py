"""The paper's warm-up, which tunes nothing.

confirm, with the pattern fixed  ->  burn  ->  sample
"""

from sbfa._data.prepared import PreparedData
from sbfa._model.settings import Settings
from sbfa._sampling.chains import Stage
from sbfa._sampling.run import Plan, Run
from sbfa._sampling.stages.transitions import Judge, enter

_CONFIRMING, _BURNING = 100, 10_000


def warmup(data: PreparedData, settings: Settings, plan: Plan) -> list[Stage]:
    burning, rows = _BURNING if plan.warmup is None else plan.warmup, (data.n_obs,)
    return [Stage("confirm", _CONFIRMING, rows), Stage("burn", burning, rows)]


def after(run: Run, judge: Judge) -> Run:
    return enter(run, *run.upcoming)
