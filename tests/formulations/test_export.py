"""An exported model is the model that was built."""

import highspy
import pyomo.environ as pyo
import pytest

import snowbound as sb
from snowbound.formulations.export import model_file


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
@pytest.mark.parametrize(("sense", "optimum"), [(pyo.minimize, 2), (pyo.maximize, 7)])
def test_the_objectives_sense_is_kept(sense, optimum, suffix, tmp_path):
    formulation = sb.formulate(sb.load("rescue"), "mip")
    model = formulation.model
    model.cost.deactivate()
    model.effort = pyo.Var(bounds=(2, 7))
    model.goal = pyo.Objective(expr=model.effort, sense=sense)
    path = tmp_path / f"model{suffix}"
    path.write_bytes(model_file(formulation, suffix))
    reader = highspy.Highs()
    reader.setOptionValue("output_flag", False)
    reader.readModel(str(path))
    reader.run()
    assert reader.getObjectiveValue() == pytest.approx(optimum)
