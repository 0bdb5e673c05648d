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

from streamlit.runtime import Runtime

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


if os.environ.get("RENAME_PRIVATES"):
    # Streamlit itself goes on working, as it would after a release that renamed this.
    original = Runtime._get_async_objs

    def for_streamlit_only(runtime):
        if "cutlens" in sys._getframe(1).f_globals["__name__"]:
            raise AttributeError("_get_async_objs")
        return original(runtime)

    Runtime._get_async_objs = for_streamlit_only

tempfile.SpooledTemporaryFile.rollover = noting(tempfile.SpooledTemporaryFile.rollover)
threading.Thread(target=answer_questions, daemon=True).start()
sys.exit(main())
