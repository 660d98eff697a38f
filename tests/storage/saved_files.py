"""Ways to alter a saved file, and to make a run save itself often."""

import io
import json
import math
from contextlib import contextmanager
from zipfile import ZIP_STORED, ZipFile

import numpy as np
from sampling.runs import cut_segments

from sbfa._storage import checkpoint


@contextmanager
def edited_members(path, compression=ZIP_STORED):
    with ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    yield members
    with ZipFile(path, "w", compression) as archive:
        for name, content in members.items():
            archive.writestr(name, content)


@contextmanager
def edited_document(path):
    with edited_members(path) as members:
        document = json.loads(members["sbfa.json"])
        yield document
        members["sbfa.json"] = json.dumps(document)


def change_array(path, name, change):
    with edited_members(path) as members:
        changed = io.BytesIO()
        np.save(changed, change(np.load(io.BytesIO(members[name]))))
        members[name] = changed.getvalue()


def save_after_each_segment(monkeypatch, sweeps):
    cut_segments(monkeypatch, sweeps)
    monkeypatch.setattr(checkpoint, "_LEAST_SECONDS_BETWEEN", 0)
    monkeypatch.setattr(checkpoint, "_SHARE_OF_TIME", math.inf)


def after_each_save(monkeypatch, action):
    write_run = checkpoint.write_run

    def write_and_act(run, path, **options):
        write_run(run, path, **options)
        action(run)

    monkeypatch.setattr(checkpoint, "write_run", write_and_act)
