import pytest

import snowbound as sb
from snowbound.data.bundled import example_names
from snowbound.data.generators import PROBLEMS, SHAPES
from snowbound.formats.documents.instance_json import instance_to_dict


@pytest.mark.parametrize("kind", PROBLEMS)
@pytest.mark.parametrize("shape", SHAPES)
def test_generated_instances_repeat_and_can_be_solved(kind, shape):
    if (kind, shape) == ("ctp", "plane"):
        with pytest.raises(sb.InputError, match="a matrix has no edges"):
            sb.generate(kind, 6, shape=shape)
        return
    first, again, other = (sb.generate(kind, 6, shape=shape, seed=seed) for seed in (1, 1, 2))
    assert instance_to_dict(first) == instance_to_dict(again)
    assert first.network.positions != other.network.positions
    assert first.network.is_metric
    assert sb.solve(first).status == "optimal"


@pytest.mark.parametrize("name", example_names())
def test_bundled_examples_are_solved(name):
    assert sb.solve(name).status == "optimal"
