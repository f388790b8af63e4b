"""The comments of a .proto file, which its generated stubs leave out."""

import re
from pathlib import Path

from ratewise.v1 import rate_service_pb2

_DECLARATION = re.compile(r"(?:message|enum|service|rpc) (\w+)|(?:[\w.]+ )*(\w+) = \d+")
_CLIENT = Path(rate_service_pb2.__file__).parents[2]
# An installed client has the protos beside its stubs. In a checkout they have their own folder.
_ROOTS = _CLIENT, _CLIENT.parent / "protos"


def read_comments(file_name: str) -> dict[str, str]:
    """Map names such as "Range" and "Range.low" to the comment above each, as Markdown.

    The file is laid out as `buf format` does it, and its messages are not nested.
    """
    path = next((root / file_name for root in _ROOTS if (root / file_name).is_file()), None)
    comments: dict[str, str] = {}
    outer, above = "", list[str]()
    for line in path.read_text("utf-8").splitlines() if path else ():
        if (text := line.strip()).startswith("//"):
            above.append(re.sub("^  ", "    ", text[3:]))
            continue
        if found := _DECLARATION.match(text):
            name = found[1] or found[2]
            if line == text:
                outer = name
            comments[name if line == text else f"{outer}.{name}"] = "\n".join(above)
        above = []
    return comments
