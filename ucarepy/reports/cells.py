"""Numbers as they are printed. None is an empty cell."""

from ucarepy.wording import p_text


def fixed(value: float | None, digits: int = 2) -> str:
    if value is None:
        return ""
    return f"{value:.3g}" if abs(value) >= 1e7 else f"{value:z.{digits}f}"


def whole(value: float | None) -> str:
    return "" if value is None else f"{value:,.0f}"


def p_value(value: float | None) -> str:
    return "" if value is None else p_text(value)


def percent(value: float | None) -> str:
    return "" if value is None else f"{100 * value:.1f}"
