import pytest

from bigjump.estimators.custom import definition


@pytest.fixture(autouse=True)
def forget():
    """Calling it leaves only the shipped estimators defined, as in a new process. Each test begins so."""
    definition.find("asmussen-kroese")
    before = dict(definition._defined)  # other test modules define theirs as they are imported
    shipped = {"asmussen-kroese": definition._defined["asmussen-kroese"]}

    def restore():
        definition._defined.clear()
        definition._defined.update(shipped)

    restore()
    yield restore
    restore()
    definition._defined.update(before)
