"""How the cautions write a length."""


def length_text(metres: float) -> str:
    """A length in the unit that suits it."""
    return f"{metres / 1e3:,.3g} km" if 1e3 <= metres < 999.5e3 else f"{metres:,.0f} m"
