"""A Windows path in a preset's double quotes."""

import pytest

from rtsep import RtsepError
from rtsep.io.preset_files import load_preset


@pytest.mark.parametrize("path", [r"C:\Users\me\duo.npz", r"D:\music\duo.npz", r"C:\new\take.npz", "C:\\new\\"])
@pytest.mark.parametrize("after", ["", "\n[settings]\n"])
def test_the_message_names_the_backslashes_and_the_remedy(tmp_path, path, after):
    (tmp_path / "a.toml").write_text(f'version = 1\nmodel = "{path}"{after}')
    with pytest.raises(RtsepError, match=r"backslashes.*single quotes"):
        load_preset(tmp_path / "a.toml")


def test_single_quotes_work_and_are_not_blamed_for_another_fault(tmp_path):
    (tmp_path / "a.toml").write_text("model = 'Users\\duo.npz'\n")
    assert load_preset(tmp_path / "a.toml").model == tmp_path / "Users" / "duo.npz"
    (tmp_path / "a.toml").write_text('description = "a\\tb"\nversion = = 1\n')
    with pytest.raises(RtsepError, match="prints an example"):
        load_preset(tmp_path / "a.toml")
