"""The root's text and checksum are part of the format, so remembering specs must change no byte."""

import json

import pytest

from bigjump.storage.format.root_text import attributes_text, document_text


@pytest.mark.parametrize("specs", [[], None, [{"z": [0.1, 1e-30], "é": {"b": None, "a": '"'}}, {}]])
def test_the_text_is_that_of_json_dumps(specs):
    attributes = {"seeds": [1], "specs": specs, "a user's": {"y": 1, "x": 2}}
    document = {"zarr_format": 3, "attributes": attributes, "node_type": "group"}
    assert document_text(document) == json.dumps(document)
    assert attributes_text(attributes, sort_keys=True) == json.dumps(attributes, sort_keys=True)


def test_a_spec_that_was_changed_in_place_is_written_afresh():
    attributes = {"specs": [{"sizes": [0.0]}]}
    for equal_but_spelt_otherwise in (0.0, -0.0, 0, False):
        attributes["specs"][0]["sizes"][0] = equal_but_spelt_otherwise
        assert attributes_text(attributes, sort_keys=False) == json.dumps(attributes)
