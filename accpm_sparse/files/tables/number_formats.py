"""Numbers as a spreadsheet displays them: with a currency, grouped thousands, brackets for a minus, or per cent."""

import re
import unicodedata
from typing import NamedTuple

_PLAIN = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_CODES = "USD EUR GBP JPY CHF BRL CAD AUD NZD CNY INR MXN SEK NOK DKK PLN CZK HUF ZAR kr zł Kč Ft"
_CURRENCY = re.compile(rf"[A-Z]{{0,2}}[$¢-¥\u20a0-\u20bf]|{'|'.join(_CODES.split())}")
_GROUPED = re.compile(r"([-+]?[1-9][0-9]{0,2}([.,' ])(?:[0-9]{2,3}\2)*[0-9]{3})(?:(?!\2)([.,])([0-9]*))?")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_LOOKALIKES = str.maketrans("\u2212\u2013\u2019", "--'")


class FormattedNumber(NamedTuple):
    digits: str  # with one mark at most
    decimal: str = ""  # the decimal mark, if this number shows which it is
    ambiguous: str = ""  # its mark, if that may be for decimals or for thousands
    currency: str = ""
    scale: int = 1

    def value(self, thousands: str = "") -> float:
        digits = self.digits.replace(thousands, "") if self.ambiguous and self.ambiguous == thousands else self.digits
        return float(digits.replace(",", ".")) / self.scale


def parse_number(text: str) -> FormattedNumber | None:
    """None if `text` is no number."""
    if _PLAIN.fullmatch(text):
        return _plain(text)
    text = unicodedata.normalize("NFKC", text).translate(_LOOKALIKES)
    currency = found[0] if (found := _CURRENCY.search(text)) else ""
    if currency:
        before, _, after = text.partition(currency)
        if before.strip("-+( ") and after.strip(") "):
            return None
        text = before.strip() + after.strip()
        text = "0" if text == "-" else text
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1].strip()
    scale = 100 if text.endswith("%") else 1
    text = text.removesuffix("%").strip()
    if _PLAIN.fullmatch(text):
        plain = _plain(text)
        if currency in ("$", "£") and plain.ambiguous == ",":
            plain = FormattedNumber(text.replace(",", ""), ".")
    elif grouped := _GROUPED.fullmatch(text):
        whole, mark, decimal, fraction = grouped.groups("")
        plain = FormattedNumber(f"{whole.replace(mark, '')}.{fraction}", decimal or {",": ".", ".": ","}.get(mark, ""))
    else:
        return None
    return plain._replace(currency=currency, scale=scale)


def _plain(text: str) -> FormattedNumber:
    mark = "." if "." in text else "," if "," in text else ""
    return FormattedNumber(text, "", mark) if mark and _MAYBE_THOUSANDS.fullmatch(text) else FormattedNumber(text, mark)
