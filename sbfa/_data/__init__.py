"""From the user's data to what the sampler needs."""

from sbfa._data.covariance import prepare_covariance
from sbfa._data.observations import prepare
from sbfa._data.preparation import prepare_as
from sbfa._data.prepared import PreparedData

__all__ = ["PreparedData", "prepare", "prepare_as", "prepare_covariance"]
