import csv
import io

import numpy as np
import pytest

from cnviz.files import answer_csv, csv_text


def cells(text, delimiter=","):
    return list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))


@pytest.mark.parametrize("text", ["=1+1", "+1", "-2+3", "@SUM(A1)", "\t=1", "\r=1", "  =1", "＝1", "a;=1", 'a\n"=1'])
@pytest.mark.parametrize("delimiter", ",;\t")
def test_text_is_never_a_formula_whatever_separator_opens_it(text, delimiter):
    rows = cells(csv_text(["h", text], [[text, text]]), delimiter)
    assert not any(cell.strip().startswith(tuple("=+-@＝")) for row in rows for cell in row)


def test_numbers_keep_every_digit_and_plain_text_is_untouched():
    row = [-0.1 - 0.2, np.float64(-1e-300), np.int64(-3), 10**20, None, 'a-b, "c"']
    assert cells(csv_text(list("abcdef"), [row]))[1] == [
        *("-0.30000000000000004", "-1e-300", "-3", "100000000000000000000", ""),
        'a-b, "c"',
    ]


def test_answers_have_one_row_for_each_column():
    answers = {"CNHTP": np.array([0.0, -1.5]), "OMP": np.array([2.0, 0.0])}
    assert answer_csv(answers, ["a", "=b"]).split() == ["index,name,CNHTP,OMP", "0,a,0.0,2.0", "1,'=b,-1.5,0.0"]
    assert answer_csv(answers, None).split() == ["index,CNHTP,OMP", "0,0.0,2.0", "1,-1.5,0.0"]
    with pytest.raises(ValueError, match="one entry per column"):
        answer_csv(answers, ["a"])
