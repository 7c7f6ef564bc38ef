import re
import shutil
from html.parser import HTMLParser

import pytest

import bigjump
from bigjump import RunError

pytestmark = pytest.mark.filterwarnings("error")


def report(store, folder):
    """Its tags, and its text, in which a picture is the word PICTURE."""
    bigjump.write_report(store, folder / "report.html")
    tags, words = [], []

    class Reader(HTMLParser):
        def handle_starttag(self, tag, pairs):
            tags.append((tag, dict(pairs)))
            words.append("PICTURE" * (tag == "img"))

        def handle_data(self, data):
            words.append(data * any(tag == "body" for tag, _ in tags[:8]))

    Reader().feed((folder / "report.html").read_text(encoding="utf-8"))
    return tags, " ".join(" ".join(words).split())


def test_it_is_self_contained_and_labels_stay_text(store, tmp_path):
    tags, text = report(store, tmp_path)
    assert not {"script", "link", "a"} & {tag for tag, _ in tags}
    assert {pairs["src"][:14] for _, pairs in tags if "src" in pairs} == {"data:image/svg"}
    for expected in ("<script>", "Rhee", "seed = 3", "numba", "No interval is in doubt"):
        assert expected in text


def test_it_gives_the_question_the_answer_the_picture_the_doubts_and_the_book_in_that_order(fitted, tmp_path):
    _, text = report(fitted, tmp_path)
    cell = bigjump.summarize(fitted).sel(capital=20, draw=0).squeeze()
    assert text.startswith("The probability of ruin: that the surplus, from a capital of 20,")
    number = r"(\d\.\d+)"
    shown = re.search(
        rf"{number} 95% interval {number} to {number},.* 12 draws .* mean is {number}.* range is {number} to {number}",
        text[: text.index("PICTURE")],
    )
    names = ("mean", "lower", "upper", "draws_mean", "draws_min", "draws_max")
    assert list(map(float, shown.groups())) == pytest.approx(
        [cell[name].item() for name in names], rel=0.005, abs=0
    )
    parts = ["PICTURE", "What not to trust", "Gross premium: 1.25 a year", "draw 0 is the fit itself"]
    places = [text.index(part) for part in parts]
    assert places == sorted(places)


def test_it_names_the_cells_in_doubt_and_leads_with_one_that_is_not(extremes, tmp_path):
    _, text = report(extremes, tmp_path)
    doubted = int((~bigjump.summarize(extremes)["trusted"]).sum())
    assert f"{doubted} of the 6 estimates should not be believed" in text
    assert "only an upper bound (n = 100, a = 4, crude" in text
    assert "replicates of guided" in text and "Do not rely" not in text


def test_it_checks_every_sample(store, tmp_path):
    damaged = shutil.copytree(store, tmp_path / "s")
    (damaged / "samples/c/0/0/0/0/2").write_bytes(b"altered")
    with pytest.raises(RunError, match="shard 2"):
        bigjump.write_report(damaged, tmp_path / "report.html")
