from tests.support.summarised_stores import book, extremes, fitted, label, option, store  # noqa: F401
