import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from srusc.core.runtime.matmul import CHUNK, LONG_CHUNK, product, steady_product

seeds = st.integers(0, 10**6)


@given(seeds, st.tuples(*[st.integers(0, 9)] * 3), st.sampled_from(["f4", "f8", "?"]), st.integers(0, 24))
def test_product_is_matmul_for_any_layout(seed, shape, dtype, layouts):
    random = np.random.default_rng(seed)

    def matrix(rows, columns, layout):
        whole = random.integers(0, 3, (20, 20)).astype(dtype)
        return [whole, whole.T, whole[::2, ::2], whole[::-1], np.broadcast_to(whole[0], (20, 20))][layout][
            :rows, :columns
        ]

    left, right = matrix(*shape[:2], layouts % 5), matrix(*shape[1:], layouts // 5)
    np.testing.assert_array_equal(product(left, right), left.astype(float) @ right)


def test_product_refuses_shapes_that_do_not_fit():
    with pytest.raises(ValueError, match="cannot multiply"):
        product(np.ones((2, 3)), np.ones((4, 2)))


@pytest.mark.parametrize("size", [CHUNK, LONG_CHUNK])
@pytest.mark.parametrize("shape", [(3, 3), (8, 10), (13, 9), (8, 224)])
def test_a_steady_product_gives_a_column_the_same_bits_anywhere(shape, size):
    random = np.random.default_rng(0)
    matrix, column = random.normal(size=shape).astype("f4"), random.normal(size=(shape[1], 1)).astype("f4")
    out = np.empty((shape[0], size + 777), "f4")
    steady_product(matrix, column.repeat(size + 777, axis=1), out, size)
    assert (out == out[:, :1]).all()
    np.testing.assert_allclose(out[:, :1], matrix @ column, atol=1e-4)
