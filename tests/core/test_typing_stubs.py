"""The stubs against the Cython sources: a compiled constructor has no signature to inspect."""

import ast
import re
from pathlib import Path

import pytest

CORE = Path(__file__).resolve().parents[2] / "sbfa" / "_core"
DECLARATION = re.compile(
    r"^(?:cdef )?class (?P<name>\w+)(?:\((?P<base>\w+)\))?:"
    r"|^(?P<indent>    )?def (?P<function>\w+)\((?P<parameters>(?:[^()]|\(\))*)\):"
    r"|^    cdef (?:readonly|public) (?:const )?\w+(?:\[.*?\])? (?P<attributes>[\w, ]+)",
    re.MULTILINE,
)
USUAL_CONSTRUCTOR = re.compile(r"\.__init__\(self, context(, table)?\)$")
OF_EVERY_STEP = re.compile(r"\.(tallies|moves|needs|draws|leaves_stale)\(self\)$")


def modules(pattern):
    return sorted(path.relative_to(CORE).with_suffix("").as_posix() for path in CORE.rglob(pattern))


def in_source(text):
    owner = ""
    for found in DECLARATION.finditer(text):
        if found["name"]:
            owner = found["name"]
            yield f"{owner}({found['base'] or ''})"
        elif found["attributes"]:
            yield from (f"{owner}.{name.strip()}(self)" for name in found["attributes"].split(","))
        elif not re.match("_[a-z]", found["function"]):
            typed = re.sub(r"\[.*?\]", "", found["parameters"]).split(",")
            parameters = ", ".join(parameter.split()[-1] for parameter in typed)
            # A stub cannot name a C constant.
            parameters = re.sub(r"=[A-Z_]+\b", "=...", parameters)
            yield f"{owner if found['indent'] else ''}.{found['function']}({parameters})"


def in_stub(scope, owner=""):
    for node in scope.body:
        if isinstance(node, ast.ClassDef):
            yield f"{node.name}({''.join(map(ast.unparse, node.bases))})"
            yield from in_stub(node, node.name)
        elif isinstance(node, ast.FunctionDef):
            for parameter in (*node.args.args, *node.args.kwonlyargs):
                parameter.annotation = None
            yield f"{owner}.{node.name}({ast.unparse(node.args)})"


@pytest.mark.parametrize("module", modules("*.pyx"))
def test_a_stub_has_the_classes_parameters_and_attributes_of_its_source(module):
    sources = "\n".join(path.read_text("utf-8") for path in CORE.glob(f"{module}.p[xy][dx]"))
    compiled = set(in_source(sources))
    stubbed = set(in_stub(ast.parse((CORE / f"{module}.pyi").read_text("utf-8"))))
    inherited = {line for line in compiled if USUAL_CONSTRUCTOR.search(line)} - stubbed
    if module != "shared/step":
        inherited |= {line for line in compiled if OF_EVERY_STEP.search(line)} - stubbed
    assert stubbed == compiled - inherited


def test_no_stub_outlives_its_source():
    assert modules("*.pyi") == modules("*.pyx")
