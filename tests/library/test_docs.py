import re
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs" / "library.md"


def test_the_examples_run(tmp_path, monkeypatch):
    examples = re.findall(r"(?ms)^```python\n(.*?)^```", PAGE.read_text(encoding="utf-8"))
    assert len(examples) >= 8
    monkeypatch.chdir(tmp_path)
    exec(compile("\n".join(examples), str(PAGE), "exec"), {})
