import re
import subprocess
import sys

import pytest

import asktell as at
from asktell.extras import require
from tests.support import ROOT

PAGES = [page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if "```python" in page.read_text()]


def test_importing_loads_neither_grpc_nor_an_extra():
    code = "import sys, asktell; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "numpy" in loaded
    assert not loaded & {"grpc", "pandas", "plotly", "dask", "fmpy", "optuna", "gest_api", "scipy", "typer", "rich"}


def test_a_missing_extra_is_named():
    with pytest.raises(at.AskTellError, match=r"\[plots\] extra"):
        require("no_such_package", "plots")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_python_examples_of_a_page_run(page, tmp_path, server):
    code = "\n".join(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL))
    (tmp_path / "page.py").write_text(code.replace("localhost:50051", server.address))
    done = subprocess.run([sys.executable, "page.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_links_between_pages_lead_somewhere():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
