"""XML from plain data."""

from xml.etree import ElementTree


def element(name, content):
    """A key that starts with `@` is an attribute, `#` is the text, and a list repeats its element."""
    found = ElementTree.Element(name)
    for key, value in (content if isinstance(content, dict) else {"#": content}).items():
        if key == "#":
            found.text = str(value).lower() if isinstance(value, bool) else str(value)
        elif key.startswith("@"):
            found.set(key[1:], value)
        elif value is not None:
            found.extend(element(key, each) for each in (value if isinstance(value, list) else [value]))
    return found


def document(name, content):
    return ElementTree.tostring(element(name, content), encoding="utf-8", xml_declaration=True)
