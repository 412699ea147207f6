import numpy as np
import pytest
import pywt
from numpy.testing import assert_allclose

from cnviz.files.media import sample
from cnviz.problems.bases import BASES, Basis


@pytest.mark.parametrize("name", BASES)
@pytest.mark.parametrize("shape", [(1,), (2,), (7,), (64,), (301,), (8, 8), (5, 11), (12, 1), (1, 9), (259, 2)])
def test_every_shape_is_orthonormal(name, shape):
    basis = Basis(name, shape)
    identity = np.eye(basis.n)
    matrix = basis.analyse(identity.reshape(-1, *shape))
    assert_allclose(matrix @ matrix.T, identity, atol=1e-11)
    assert_allclose(basis.synthesise(identity).reshape(basis.n, -1), matrix.T, atol=1e-11)


def test_cosines_follow_the_formula():
    i = np.arange(6)
    C = np.cos(np.pi * np.outer(i, i + 0.5) / 6) * np.sqrt(np.where(i, 2, 1) / 6)[:, None]
    picture = np.random.default_rng(0).normal(size=(6, 6))
    assert_allclose(Basis("dct", (6, 6)).analyse(picture), (C @ picture @ C.T).ravel(), atol=1e-13)


@pytest.mark.filterwarnings("ignore:Level value")
@pytest.mark.parametrize("name", ["haar", "db4", "sym8"])
@pytest.mark.parametrize(("shape", "level"), [((1024,), 10), ((32, 32), 5)])
def test_wavelets_agree_with_pywavelets(name, shape, level):
    values = np.random.default_rng(1).normal(size=shape)
    expected, _ = pywt.coeffs_to_array(pywt.wavedecn(values, name, "periodization", level))
    assert_allclose(Basis(name, shape).analyse(values), expected.ravel(), atol=1e-12)


@pytest.mark.parametrize("name", BASES)
def test_a_batch_is_its_members_and_is_left_unchanged(name):
    basis, batch = Basis(name, (40, 50)), np.random.default_rng(2).normal(size=(2, 20, 40, 50))
    before = batch.copy()
    coefficients = basis.analyse(batch)
    assert_allclose(coefficients[1, 19], basis.analyse(batch[1, 19]), atol=1e-12)
    assert_allclose(basis.synthesise(coefficients), before, atol=1e-10)
    assert np.array_equal(batch, before)


@pytest.mark.parametrize("name", BASES)
def test_a_tenth_of_the_coefficients_hold_a_photograph_of_odd_size(name):
    picture = sample("photo").values[:55, :63]
    energy = np.sort(Basis(name, picture.shape).analyse(picture) ** 2)
    assert energy[-picture.size // 10 :].sum() > 0.99 * energy.sum()


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="basis must be one of"):
        Basis("fourier", (8,))
    with pytest.raises(ValueError, match="shape"):
        Basis("dct", (2, 2, 2))
    with pytest.raises(ValueError, match="values must have a shape"):
        Basis("haar", (4, 8)).analyse(np.ones((8, 4)))
