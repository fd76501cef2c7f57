"""The pages of `campaign` and `coverage`."""

from collections import Counter
from pathlib import Path

import pytest

ALU = (Path(__file__).parents[2] / "circuits" / "74181.bench").read_text()


@pytest.mark.parametrize(("command", "flag"), [("campaign", "--cycles=5"), ("coverage", "--vectors=5")])
def test_classes_filter_the_faults(open_page, errprop, serious_findings, command, flag):
    page = open_page(ALU, flag, command=command, width=390)
    name, count = Counter(row["class"] for row in errprop(command, ALU, flag, "--format=csv")).most_common()[-1]
    page.click(f"#classes button:has(:text-is('{name}'))")
    assert f"{count} faults" in page.text_content("#classes [aria-pressed=true]")
    assert page.text_content("#shown") == f"{count} rows."
    assert page.locator("figure polyline").count()
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert serious_findings(page) == []
