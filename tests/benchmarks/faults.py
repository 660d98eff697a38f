"""The figures of docs/validation.md: does the joint test catch a fault that is planted in the core?

It works on a copy of this checkout, which must have been built in place.
`--keep FOLDER` leaves the copy there, built with the last fault, for other studies.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from workbench import chosen, print_header, print_row, run_parts

ROOT = Path(__file__).resolve().parents[2]
# The file, the right text, the wrong one, and the case that should notice.
FAULTS = {
    "printed split": (
        "split_merge.pyx",
        "zero_columns = self.model.places(n_columns - 1)",
        "zero_columns = self.model.places(n_columns - 1) * min("
        "1.0, (self.model.max_spurious - n_spurious + 1.0)"
        " / (self.model.max_factors - n_columns + 1))",
        "split, U squared beta",
    ),
    "split's Jacobian": ("split_merge.pyx", " * jacobian", "", "split, U squared beta"),
    "add and delete": ("leaders.pyx", "+ log(backward / forward)", "", "leaders"),
    "ASIS": ("boost.pyx", "pivot * pivot, 0,", "pivot * pivot, 0.5,", "ASIS"),
    "cap": ("sbfa_pattern.c", "p->n_spurious >= p->max_spurious", "0", "indicators"),
    "pair's Jacobian": (
        "partners.pyx",
        "+ log(self.model.pair_units[first] * self.model.pair_units[second])",
        "",
        "pairs",
    ),
    "reflection": ("sbfa_row.c", "FRESH = 0.8", "FRESH = 0.9", "rows, dense"),
    "repeated sweep": ("sweep.pyx", "> self.kept", "> 1.5 * self.kept", "as saved by 0.2.0"),
    "correlations": (
        "correlations.pyx",
        "(n_columns - 1) / 2.0",
        "(n_columns - 2) / 2.0",
        "correlations",
    ),
    "shear's Jacobian": ("shear.pyx", " - 1 - self.size", " - 1", "shear"),
    "signs": ("block_posterior.pyx", " + M_LN2", "", "rebuilding"),
    "first variable": ("frames.pyx", "log(self._count_anchors(state, -1))", "0", "rebuilding"),
    "giving up": ("rebuild.pyx", "self.log_going_on += log_chance", "pass", "the way back"),
}
LARGEST_SCORE = """
import sys
import test_joint_distribution as joint, test_rebuilding as rebuilding

def show(scores):
    print(f"{max(scores.values(), key=abs):+.1f}")

joint.assert_within_limit = rebuilding.assert_within_limit = show
try:
    if sys.argv[1] in joint.CASES:
        joint.test_steps_keep_the_joint_distribution(sys.argv[1])
    else:
        rebuilding.test_the_chance_of_going_on_enters_the_ratio(sys.argv[1])
except AssertionError as error:
    print(error)
"""


def python_in(copy, *arguments):
    paths = {"PYTHONPATH": os.pathsep.join([str(copy), str(copy / "tests" / "core")])}
    command = [sys.executable, *arguments]
    return subprocess.check_output(command, cwd=copy, env=os.environ | paths, text=True).strip()


def plant(options):
    print_header("Fault", "File", "z")
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(shutil.copytree(ROOT, options.keep or Path(folder, "copy")))
        for name in chosen(FAULTS, options):
            file, right, wrong, case = FAULTS[name]
            (path,) = *copy.glob(f"sbfa/_core/*/{file}"), *copy.glob(f"csrc/{file}")
            text = path.read_text()
            assert text.count(right) == 1, f"{file} has changed."
            path.write_text(text.replace(right, wrong))
            python_in(copy, "setup.py", "--quiet", "build_ext", "--inplace")
            path.write_text(text)
            print_row(name, file, python_in(copy, "-c", LARGEST_SCORE, case))


if __name__ == "__main__":
    run_parts(__doc__, {"plant": plant}, keep="")
