"""What a pickle from version 0.1.0 calls in place of the class `Posterior`."""

from dataclasses import replace

from sbfa._api import posterior
from sbfa._sampling.run import Record, Run
from sbfa._storage.migration import migrated


def Posterior(run: Run) -> posterior.Posterior:
    """The run is as in a file of format 1, but unpickling does not call a field's factory."""
    records = tuple(
        Record(tuple(replace(part, parameters={}) for part in record.parts), record.thin)
        for record in run.records
    )
    return posterior.Posterior(migrated(replace(run, records=records), 1))
