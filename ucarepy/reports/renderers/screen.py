"""What a terminal can show."""

from dataclasses import dataclass

from ucarepy.reports.document import printable

_IN_ASCII = str.maketrans(
    {
        "ĉ": "c-hat",
        "χ": "chi",
        "²": "2",
        "φ": "phi",
        "σ": "sigma",
        "γ": "gamma",
        "τ": "tau",
        "Δ": "d",
        "–": "-",
        "±": "+/-",
    }
)


@dataclass(frozen=True)
class Screen:
    width: int = 80
    styled: bool = False
    encoding: str = "utf-8"

    def plain(self, text: str) -> str:
        """Text that is safe to print here, and that the encoding can carry."""
        text = printable(text)
        if "utf" in self.encoding.lower():
            return text
        return text.translate(_IN_ASCII).encode(self.encoding, "backslashreplace").decode(self.encoding)
