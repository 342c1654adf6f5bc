"""Models as files, with readable names."""

import logging
import re
import tempfile
import unicodedata
from pathlib import Path
from typing import Any

from snowbound.formulations.base import CpSatFormulation, Formulation, PyomoFormulation
from snowbound.problems.errors import InputError

PYOMO_SUFFIXES = (".lp", ".mps")
CP_SAT_SUFFIXES = (".pb", ".pbtxt", ".txt")


class _UniqueLabels:
    """Names that LP and MPS files accept. "a-b" and "a_b" would collide, so a repeat is numbered."""

    def __init__(self) -> None:
        self._taken: set[str] = set()

    def __call__(self, component: Any) -> str:
        name = unicodedata.normalize("NFKD", component.getname(fully_qualified=True))
        name = name.encode("ascii", "ignore").decode().replace("'", "").replace("[", "(").replace("]", ")")
        label = stem = re.sub(r"[^\w(),]", "_", name)[:200]
        count = 1
        while label in self._taken:
            count += 1
            label = f"{stem}_{count}"
        self._taken.add(label)
        return label


def model_file(formulation: Formulation, suffix: str) -> bytes:
    """The file's content. If the model is a relaxation, its name or first line says so."""
    is_cp_sat = isinstance(formulation, CpSatFormulation)
    allowed = CP_SAT_SUFFIXES if is_cp_sat else PYOMO_SUFFIXES
    if suffix not in allowed:
        raise InputError(
            f"export: a {formulation.method} model is written as {', '.join(allowed)}, not {suffix!r}"
        )
    caveat = f"RELAXATION: {formulation.relaxation}" if formulation.relaxation else None
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model" + (".txt" if suffix == ".pbtxt" else suffix))
        if isinstance(formulation, CpSatFormulation):
            formulation.model.name = "; ".join(
                filter(None, [caveat, f"objective unit {float(formulation.unit)}"])
            )
            formulation.model.export_to_file(str(path))
            return path.read_bytes()
        assert isinstance(formulation, PyomoFormulation)
        from pyomo.common.log import LoggingIntercept
        from pyomo.environ import Objective

        options: dict[str, Any] = {"labeler": _UniqueLabels()}
        if suffix == ".mps":
            # Not every reader knows OBJSENSE, so it is written only where it is needed.
            goals = formulation.model.component_data_objects(Objective, active=True)
            options["skip_objective_sense"] = all(goal.is_minimizing() for goal in goals)
        with LoggingIntercept(level=logging.WARNING):  # of a constant objective, which is harmless
            formulation.model.write(str(path), io_options=options, int_marker=suffix == ".mps")
        comment = "\\" if suffix == ".lp" else "*"
        return (f"{comment} {caveat}\n".encode() if caveat else b"") + path.read_bytes()
