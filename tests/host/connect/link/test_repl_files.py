"""A board's files on a file system that is not the virtual board's."""

from types import SimpleNamespace

from piezosense.connect.link.repl_files import ReplFiles
from tools.rigs.real_micropython import needs_micropython, run_micropython


@needs_micropython
def test_a_version_is_switched_to_on_the_unix_port_with_a_folder_as_its_root(tmp_path):
    root = tmp_path / "root"
    (root / "new").mkdir(parents=True)
    (root / "new" / "main.py").write_text("pass")
    code = [f"import vfs; top = vfs.VfsPosix({str(root)!r}); vfs.umount('/'); vfs.mount(top, '/')"]
    ReplFiles(SimpleNamespace(execute=code.append)).rename("new", "versions/v1")
    run_micropython("\n".join([*code, "print(0)"]), tmp_path)
    assert (root / "versions" / "v1" / "main.py").read_text() == "pass"
