from rtsep.engine.config.declarations import parameters
from rtsep.engine.config.settings import Settings
from tools.settings_page import PAGE, filled


def test_the_settings_page_is_current():
    page = PAGE.read_text(encoding="utf-8")
    assert page == filled(page), "Run python -m tools.settings_page"
    assert not [key for key in parameters(Settings) if f"| `{key}` |" not in page]
