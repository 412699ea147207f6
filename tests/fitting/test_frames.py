"""A table gives the same fit as a file and as the DataFrame that pandas reads from it."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import cnviz
from cnviz.files import Upload

M = 20
BASE = pd.DataFrame(np.random.default_rng(0).uniform(1, 9, (M, 3)).round(2), columns=["a", "b", "y"])


def both(table):
    text = table.to_csv(index=False)
    return cnviz.load_problem(Upload("t.csv", text.encode())), pd.read_csv(io.StringIO(text))


@pytest.mark.parametrize(
    ("name", "cells", "added"),
    [
        ("id", range(M), ()),
        ("Unnamed: 0", range(M), ()),
        ("made", ["3/1/24", "3/2/24"], ()),
        ("notes", ["", "", "", "check again", "", "ok"], ()),
        ("seen", ["spilled"] + [""] * M, ()),
        ("empty", [""], ()),
        ("cost", [f"${1000 + 37 * i * i:,}.00" for i in range(M)], ("cost",)),
        ("share", [f"{i * i / 8}%" for i in range(M)], ("share",)),
        ("count", [f"{900 + 37 * i * i:,}" for i in range(M)], ("count",)),
        ("depth", ["-", *range(3, 60, 2)], ("depth",)),
        ("wet", ["yes", "no", "Yes", "NO", "yes", "no"], ("wet=yes",)),
        ("gene", ["AA", "Aa", "aa"], ("gene=Aa", "gene=aa")),
        ("treated", ["", "x", ""], ("treated=x",)),
    ],
)
def test_a_column_is_read_alike_and_predicted_from(name, cells, added):
    problem, frame = both(BASE.assign(**{name: np.resize(np.array(cells, object), M)}))
    for source in (problem,), (frame, "y"):
        f = cnviz.fit(*source, k=2 + len(added))
        assert f.names == ("a", "b", *added)
        ones = np.column_stack([problem.A, np.ones(len(problem.y))])
        predicted = f.predict(frame)
        assert_allclose(predicted[~np.isnan(predicted)], ones @ np.linalg.lstsq(ones, problem.y)[0])


def test_decimal_commas_and_bytes_are_understood():
    frame = BASE.assign(b=BASE.b.astype(str).str.replace(".", ","), kind=[b"u", b"v"] * 10).set_axis([7] * M)
    f = cnviz.fit(frame, 3 * BASE.b.to_numpy(), 1)
    assert f.names == ("a", "b", "y", "kind=v") and f.x[1] == pytest.approx(3) and "was read as" in f.notes[0]


def test_a_closing_total_is_left_out():
    f = cnviz.fit(pd.concat([BASE, BASE.sum().to_frame("All").T]), "y", 2)
    assert_allclose(f.x, cnviz.fit(BASE, "y", 2).x)
    assert "the last row (All)" in f.notes[0]


def test_y_may_be_two_categories_or_a_numbered_column():
    f = cnviz.fit(BASE.assign(y=np.where(BASE.b > 5, "yes", "no")), "y", 1)
    assert_allclose(f.x, cnviz.fit(BASE[["a", "b"]], BASE.b > 5, 1).x)
    assert cnviz.fit(pd.DataFrame(BASE.to_numpy()), 2, 1).names == ("0", "1")


def test_a_fit_of_a_file_knows_its_levels():
    problem, frame = both(BASE.assign(town=["Ash", "Elm"] * 10))
    with pytest.raises(ValueError, match=r"'Yew'.*Ash and Elm"):
        cnviz.fit(problem, k=3).predict(frame.assign(town="Yew"))
    assert "town=Ash is fixed at 0" in " ".join(cnviz.fit(problem, k=1, intercept=False).notes)
