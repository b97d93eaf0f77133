import pickle

import pytest

import bayescr as cr


def test_names_and_classes_share_one_vocabulary():
    assert cr.model("open") == cr.Open() != cr.Open(birth=False)
    assert cr.model("Open: birth=FALSE, trap=common") == cr.Open(birth=False, trap="common")
    model = cr.Open(death=False, effort="constant", priors="independent")
    assert cr.model(str(model)) == model == pickle.loads(pickle.dumps(model))
    assert len({cr.Open(), cr.model("open:birth=true")}) == 1


def test_models_are_frozen():
    with pytest.raises(AttributeError, match="frozen"):
        cr.Open().birth = False


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("opn", "Did you mean 'open'"),
        ("open:births=false", "'births'.*birth, death, trap, effort"),
        ("open:trap=maybe", "'maybe'.*false, true, common"),
        ("open:birth", "needs a value"),
        ("open:birth=true,birth=false", "twice"),
    ],
)
def test_bad_names_list_the_good_ones(name, message):
    with pytest.raises(cr.InputError, match=message):
        cr.model(name)


@pytest.mark.parametrize(
    ("keyword", "advice"), [("Phi", "mean 'survival'"), ("p", "mean 'capture'"), ("survivl", "mean 'survival'")]
)
def test_an_unknown_keyword_gets_the_same_error_in_python_as_in_a_name(keyword, advice):
    with pytest.raises(cr.InputError, match=advice) as in_python:
        cr.CJS(**{keyword: "1"})
    with pytest.raises(cr.InputError) as in_a_name:
        cr.model(f"cjs:{keyword}=1")
    assert str(in_python.value) == str(in_a_name.value)


def test_marks_notation_gets_its_translation(moths):
    with pytest.raises(cr.InputError, match="write survival=1"):
        cr.CJS(survival=".")
    with pytest.raises(cr.InputError, match="Did you mean 'time'"):
        cr.CJS(survival="t").mle(moths)
