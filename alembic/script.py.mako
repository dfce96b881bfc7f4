<%!
import textwrap


def docstring_text(message):
    """Return the message as a sentence, escaped and wrapped to fit a docstring."""
    sentence = message[0].upper() + message[1:].rstrip(".") + "."
    escaped = sentence.replace("\\", "\\\\").replace('"', '\\"')
    return textwrap.fill(escaped, width=114, break_long_words=False)


def without_markers(operations):
    """Drop the comment lines that Alembic puts around the operations that it generates."""
    lines = [line for line in operations.splitlines() if not line.lstrip().startswith("# ###")]
    return "\n".join(lines).strip()
%>\
"""${docstring_text(message)}"""

import sqlalchemy as sa
from alembic import op
${imports or ""}

revision = ${repr(up_revision)}
down_revision = ${repr(down_revision)}


def upgrade() -> None:
    ${without_markers(upgrades) if upgrades else "pass"}
