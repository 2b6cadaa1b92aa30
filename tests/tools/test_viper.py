import pytest

from tools.viper import MODULES, twin_of


@pytest.mark.parametrize("module", MODULES)
def test_a_viper_twin_is_as_its_tool_writes_it(module):
    path, source = twin_of(module)
    assert path.read_text(encoding="utf-8") == source, "Run `python -m tools.viper`."
