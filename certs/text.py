"""Keep a stranger's text from acting on whatever displays it."""


def printable(text: str, *, lines: bool = False) -> str:
    """`text` with control, direction and other invisible characters spelled out. `lines` keeps its line breaks."""
    return "".join(
        character if character.isprintable() or (lines and character == "\n") else ascii(character)[1:-1]
        for character in text
    )
