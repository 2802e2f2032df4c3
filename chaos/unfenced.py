"""`tieline run` with its fencing cut out, to show that the checks notice. The product has no such switch."""

import re
import sys

from tieline.runtime import scripts

RUN = (sys.executable, "-m", "chaos.unfenced")
_FENCING = re.compile(r"^-- fencing$.*?^-- end of fencing$", re.MULTILINE | re.DOTALL)

if __name__ == "__main__":
    as_shipped = scripts.script_text
    scripts.script_text = lambda name: _FENCING.sub("", as_shipped(name))

    from tieline_cli.main import main

    main(["run", *sys.argv[1:]])
