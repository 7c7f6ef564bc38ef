from tests.support.small_store import pristine, spec, store  # noqa: F401
