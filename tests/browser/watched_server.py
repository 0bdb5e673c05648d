"""The cutlens command, which also says what it holds in memory when it finds the file `ask` in $WATCH."""

import gc
import json
import os
import sys
import tempfile
import threading
import time
from collections import Counter
from pathlib import Path

from cutlens.api.cli import main

FOLDER = Path(os.environ["WATCH"])
HOLDERS = {"Workspace", "Source", "Table", "Study", "Sample", "Result", "UploadedFileRec", "UploadedFile"}
spooled = []


def held():
    kinds = Counter(map(type, gc.get_objects()))
    return {
        kind.__name__: count
        for kind, count in kinds.items()
        if kind.__name__ in HOLDERS and kind.__module__.startswith(("cutlens", "streamlit"))
    }


def answer_questions():
    while True:
        time.sleep(0.1)
        if (FOLDER / "ask").exists():
            state = {"held": held(), "spooled": len(spooled), "cpu": time.process_time()}
            (FOLDER / "answer").write_text(json.dumps(state))
            (FOLDER / "ask").unlink()


def noting(rollover):
    def noted(file):
        spooled.append(True)
        rollover(file)

    return noted


tempfile.SpooledTemporaryFile.rollover = noting(tempfile.SpooledTemporaryFile.rollover)
threading.Thread(target=answer_questions, daemon=True).start()
sys.exit(main())
