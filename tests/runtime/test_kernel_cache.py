"""A compiled kernel is loaded from disk for as long as all that went into it is unchanged, and no longer."""

import os
import shutil
import sys
from pathlib import Path

from app.quant import arrays
from tests.support.tools import output_of

MODULES = {
    "constants": "SCALE = 2.0\n",
    "helpers": "from app.quant import constants\nfrom app.quant.arrays import inline\n"
    "@inline\ndef scaled(x):\n    return constants.SCALE * x\n",
    "loop": "from app.quant.arrays import kernel\nfrom app.quant.helpers import (\n    scaled,\n)\n"
    "@kernel\ndef loop(x):\n    return scaled(x) + 1\n",
    "unrelated": "ANSWER = 1\n",
}
ASK = "from app.quant.loop import loop; print(loop(10.0), bool(loop.stats.cache_hits))"


def test_a_change_in_another_file_is_compiled_and_an_unrelated_one_is_not(tmp_path):
    (quant := tmp_path / "app" / "quant").mkdir(parents=True)
    (tmp_path / "app" / "__init__.py").touch()
    for name in ("__init__.py", "arrays.py", "kernel_cache.py"):
        shutil.copy(Path(arrays.__file__).with_name(name), quant)

    def after(module, old="", new=""):
        (quant / f"{module}.py").write_text(MODULES[module].replace(old, new))
        return output_of(
            sys.executable, "-B", "-c", ASK, cwd=tmp_path, env=os.environ | {"NUMBA_CACHE_DIR": ""}
        ).split()

    for name, text in MODULES.items():
        (quant / f"{name}.py").write_text(text)
    assert after("loop") == ["21.0", "False"]
    assert after("unrelated", "1", "2") == ["21.0", "True"]
    assert after("constants", "2.0", "3.0") == ["31.0", "False"]
    assert after("helpers", "* x", "+ x") == ["14.0", "False"]
