"""Run a folder's check_reference.py on its reference files, against a throwaway service."""

import subprocess
import sys
from pathlib import Path

from tests.support.servers import Deployment

if __name__ == "__main__":
    shared = Path(sys.argv[1])
    patterns = ("xva/*.json", "cdo/*.json", "regulation/simm/cases.json")
    files = [path for pattern in patterns for path in sorted((shared / "reference").glob(pattern))]
    with Deployment() as service:
        sys.exit(subprocess.call([sys.executable, shared / "tools" / "check_reference.py", service.url, *files]))
