"""Each lesson's claim, checked at its opening settings and after its move."""

import numpy as np
import pytest

import cnviz
from cnviz.dashboard.tabs.phase import PhaseTab
from cnviz.experiments.runs import compare
from cnviz.lessons.reader import load_lessons
from cnviz.models import links
from cnviz.pausing import finish

LESSONS = load_lessons()


def stages(name, *later):
    """The lesson's session as it opens, after "Do it for me", and after any later moves."""
    session = cnviz.Dashboard(link=f"lesson={name}")._session
    for move in ("", LESSONS[name].then, *later):
        session.open(links.decode(move))
        assert session.message is None
        yield session


def solved(name, *later):
    return [session.run.solve() for session in stages(name, *later)]


def claim_sparse():
    few, many = (results["cnhtp"] for results in solved("sparse"))
    assert few.error < 1e-12
    assert set(many.support) - set(np.flatnonzero(many.x_true)) and many.error > 0.3


def claim_pursuit():
    gentle, bold = solved("pursuit")
    assert gentle["cnht"].status == gentle["cnhtp"].status == "recovered"
    assert gentle["cnhtp"].iterations < gentle["cnht"].iterations / 2
    assert (bold["cnht"].status, bold["cnhtp"].status) == ("diverged", "recovered")


def claim_thresholds():
    easy, hard = solved("thresholds")
    assert easy["cnht"].status == easy["cnot"].status == hard["cnot"].status == "recovered"
    assert hard["cnht"].error > 0.1


def claim_newton():
    plain, alike = solved("newton")
    assert plain["htp"].status == plain["cnhtp"].status == "recovered"
    assert plain["htp"].iterations <= plain["cnhtp"].iterations
    assert alike["cnhtp"].status == "recovered" != alike["htp"].status


def claim_step_size():
    one, four, ten = (results["cnhtp"] for results in solved("step-size", "lam=10"))
    assert (one.status, four.status) == ("stalled", "recovered") and ten.error > 0.3


def claim_theorems():
    simplex, gaussian = (finish(compare(session.run.spec())) for session in stages("theorems"))
    assert len(simplex.bounds) == 4 and all(a.rate < a.guarantee.rho for a in simplex.assessments.values())
    assert {a.guarantee.state for a in gaussian.assessments.values()} == {"violated"}
    assert [r.status for r in gaussian.results.values()] == ["recovered"] * 4


def claim_phase():
    mixed = []
    for session in stages("phase"):
        tab = PhaseTab(session)
        session.attach(tab)
        frequency = tab.results.table.groupby("cell").success.mean()
        mixed.append(frequency.between(0, 1, inclusive="neither").sum() / 144)
    assert mixed[1] < mixed[0] < 0.25


def claim_noise():
    low, high = (results["cnhtp"] for results in solved("noise"))
    assert low.status == high.status == "stalled" and 7 < high.error / low.error < 14
    assert set(np.flatnonzero(np.abs(high.x_true) > 0.1)) <= set(high.support)
    *_, moved = stages("noise")
    assert [spec for _, spec in moved.pins] == [next(stages("noise")).run.spec()]


@pytest.mark.parametrize("name", LESSONS)
def test_the_claim_is_what_happens(name):
    globals()[f"claim_{name.replace('-', '_')}"]()


OWN = 'title = "Mine"\nlink = "k=5"\nquestion = "Wie groß?"\nmove = "m"\nnotice = "n"\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_teachers_lessons_come_first(encoding, tmp_path):
    (tmp_path / "01-mine.toml").write_text(OWN, encoding=encoding, newline="\r\n")
    assert list(load_lessons(tmp_path)) == ["mine", *LESSONS] and load_lessons(tmp_path)["mine"].question == "Wie groß?"
    assert (
        cnviz.Dashboard(link="lesson=mine&seed=2", lessons=tmp_path).model.spec() == cnviz.RunModel(k=5, seed=2).spec()
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [(OWN.replace("k=5", "k=five"), "in its link: k must"), (OWN.replace("move", "mvoe"), "needs a line move"),
     (OWN + "hint = 1", "has the key 'hint'"), ("title = Mine", "line 1")],
)  # fmt: skip
def test_a_faulty_lesson_is_named(text, message, tmp_path):
    (tmp_path / "bad.toml").write_text(text, encoding="utf-8")
    with pytest.raises(ValueError, match=f"bad.toml.*{message}"):
        load_lessons(tmp_path)
