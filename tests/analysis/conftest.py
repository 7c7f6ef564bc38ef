from tests.support.summarised_stores import extremes, label, store  # noqa: F401
