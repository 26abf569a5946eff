"""Protocol files."""

from pathlib import Path

from spinegraph.core.protocol import Protocol
from spinegraph.files.documents import read_document, shipped_or_given


def load_protocol(path_or_name: Path | str) -> Protocol:
    return read_document(shipped_or_given(path_or_name, "config/protocols", "protocol"), Protocol)
