import inspect
from importlib.metadata import version

import bayescr as cr
from bayescr.workflows.names import MODELS


def test_every_public_name_exists_and_is_documented():
    assert set(cr.__all__) == {*cr._HOMES, *cr._MODULES}
    assert all(getattr(cr, name).__doc__ for name in cr.__all__)


def test_every_option_of_every_family_is_documented():
    for family in {type(make()) for make in MODELS.values()}:
        assert (
            all(name in family.__doc__ for name in inspect.signature(family).parameters)
            and "{shared}" not in family.__doc__
        )


def test_the_version_is_that_of_the_package():
    assert cr.__version__ == version("bayescr")
