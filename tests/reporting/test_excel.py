import io
import zipfile

import pandas as pd
import pytest

from ahm.reporting.documents.excel import excel_bytes


@pytest.mark.parametrize(
    ("heading", "is_share"), [("risk", True), ("chance:low", True), ("risky_bears", False), ("changed_area", False)]
)
def test_only_a_share_is_shown_in_percent(heading, is_share):
    book = zipfile.ZipFile(io.BytesIO(excel_bytes(pd.DataFrame({heading: [0.5]}))))
    assert (b'formatCode="0%"' in book.read("xl/styles.xml")) is is_share
