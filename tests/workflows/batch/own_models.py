"""A user's model in two files, whose VaR shows which version of them ran."""

import sys

MODEL = '''
import os, pathlib, signal, time
import dlrisk
from scale_of_mine import SCALE

class Flat(dlrisk.Model):
    def var_es(self, returns, level):
        return SCALE, 2 * SCALE

class Fragile(Flat):
    """It stalls on the second series for as long as there is a file named stall."""

    def forecast(self, task):
        if len(task.market) == 151:
            while os.path.exists("stall"):
                time.sleep(0.01)
            if os.path.exists("crash"):
                os.kill(os.getpid(), signal.SIGKILL)
        return super().forecast(task)
'''


def write_model(folder, scale):
    (folder / "mine.py").write_text(MODEL, encoding="utf-8")
    (folder / "scale_of_mine.py").write_text(f"SCALE = {scale}\n", encoding="utf-8")
    for name in ("mine", "scale_of_mine"):
        sys.modules.pop(name, None)
