"""Which package may import which, as docs/architecture.md sets out."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

import pytest

import bedjax

SOURCE = Path(bedjax.__file__).parent

FOUNDATIONS = {"_version", "aliases", "cores", "errors", "notes", "precision", "traces", "wording"}
MAY_IMPORT = {
    "results": set(),
    "backend": {"results"},
    "pool": {"backend"},
    "renewal": {"backend"},
    "dates": set(),
    "sampling": {"backend", "results"},
    "cl36": {"backend"},
    "site": {"dates", "cl36"},
    "history": {"backend", "renewal", "sampling", "cl36", "site"},
    "observations": {"backend", "renewal", "dates", "sampling", "cl36", "site", "history"},
    "trench": {"results", "dates", "renewal"},
    "recurrence": {"results", "dates", "renewal"},
}
MAY_IMPORT["inference"] = MAY_IMPORT["observations"] | {"observations", "results"}
MAY_IMPORT["analysis"] = set(MAY_IMPORT) - {"pool"}
MAY_IMPORT["hazard"] = set(MAY_IMPORT) - {"pool"}
MAY_IMPORT["planning"] = MAY_IMPORT["analysis"] | {"analysis"}
SCIENCE = set(MAY_IMPORT) - {"pool"}
MAY_IMPORT |= {
    "io": SCIENCE,
    "report": SCIENCE,
    "workflows": SCIENCE | {"io", "report", "pool"},
    "cli": SCIENCE | {"io", "report", "workflows"},
    "__init__": set(),
    "__main__": {"cli"},
    **{name: set() for name in FOUNDATIONS},
}


def imported_parts(code, package):
    """The parts of bedjax that `code` imports anywhere, in functions and for typing too."""
    names = []
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names += [f"{module}.{alias.name}" for alias in node.names]
    # The bare package counts as a part, as its public names lead everywhere.
    return {f"{name}.*".split(".")[1] for name in names if name.split(".")[0] == "bedjax"}


def part_of(path):
    return path.relative_to(SOURCE).parts[0].removesuffix(".py")


def test_every_way_of_importing_is_seen():
    code = "import bedjax, bedjax.io\nfrom bedjax import cli\ndef f(): from ..dates import x"
    assert imported_parts(code, "bedjax.cl36") == {"*", "io", "cli", "dates"}


def test_every_part_has_a_rule():
    assert set(map(part_of, SOURCE.rglob("*.py"))) == set(MAY_IMPORT)


@pytest.mark.parametrize("part", sorted(MAY_IMPORT))
def test_a_part_imports_only_what_lies_below_it(part):
    forbidden = {}
    for path in SOURCE.rglob("*.py"):
        if part_of(path) == part:
            package = ".".join(path.relative_to(SOURCE.parent).parent.parts)
            found = imported_parts(path.read_text("utf-8"), package)
            if extra := found - MAY_IMPORT[part] - FOUNDATIONS - {part}:
                forbidden[str(path.relative_to(SOURCE))] = extra
    assert not forbidden


def test_only_the_commands_spell_flags():
    """Other messages name an option through `wording`, so that none has to be reworded."""
    spelled = set()
    for path in SOURCE.rglob("*.py"):
        tree = ast.parse(path.read_text("utf-8"))
        docstrings = {id(it.value) for it in ast.walk(tree) if isinstance(it, ast.Expr)}
        for node in ast.walk(tree):
            is_text = isinstance(node, ast.Constant) and id(node) not in docstrings
            if is_text and re.search(r"(?<![\w-])--[a-z]{3}", str(node.value)):
                spelled.add(part_of(path))
    assert spelled == {"cli"}


def test_only_the_backend_knows_the_device():
    """Others pass a `Style` on, and may ask for whole arrays where they need a gradient."""
    knowledge = re.compile(
        r"[._]masked\b|masked=|xla_|\.platform [!=i]|is (not )?Style\.|memory_stats"
    )
    knowing = {part_of(x) for x in SOURCE.rglob("*.py") if knowledge.search(x.read_text("utf-8"))}
    assert knowing == {"backend"}


def test_the_reports_compute_no_statistic():
    statistic = re.compile(
        r"\.(nan)?(mean|average|std|var|cov|corrcoef|quantile|percentile|histogram\w*)\("
        r"|np\.(nan)?median|scipy|arviz_stats|monte_carlo_error"
    )
    found = {
        f"{path.relative_to(SOURCE)}: {line.strip()}"
        for path in (SOURCE / "report").rglob("*.py")
        for line in path.read_text("utf-8").splitlines()
        if statistic.search(line)
    }
    assert not found


@pytest.mark.parametrize("folder", ["benchmarks", "examples"])
def test_nothing_outside_the_tests_imports_them(folder):
    importing = re.compile(r"^\s*(from|import) tests\b", re.MULTILINE)
    scripts = sorted((Path(__file__).parents[1] / folder).rglob("*.py"))
    assert scripts and not [it for it in scripts if importing.search(it.read_text("utf-8"))]
