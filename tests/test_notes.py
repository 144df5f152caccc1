import copy
import pickle

import pytest

from cubenb.notes import Note, private_note, public_note, publishable


def test_a_note_is_published_by_what_it_declares():
    notes = [
        public_note("ids", "such as the endline's '007'"),
        private_note("ids", "Harmless words."),
        private_note("ids", "ID 007 was matched.", without_data="IDs were matched."),
        "A bare string.",
        f"{public_note('ids', 'Reworded')}, so undeclared.",
    ]
    assert publishable(notes) == ["such as the endline's '007'", "IDs were matched."]


def test_a_note_names_only_the_subgroups_that_are_shown():
    note = Note("variance", "For a and b.", shows_data=False, subgroups=["a", "b"], without_data="For some.")
    assert publishable([note], ["a", "b"]) == ["For a and b."]
    assert publishable([note], ["a"]) == ["For some."]


@pytest.mark.parametrize("again", [copy.deepcopy, lambda note: pickle.loads(pickle.dumps(note))])
def test_a_note_is_a_string_and_survives_copying(again):
    note = again(public_note("outcome", "Text.", "income"))
    assert (note, note.kind, note.columns, note.shows_data) == ("Text.", "outcome", ("income",), False)
