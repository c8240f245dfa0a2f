"""The countries that may choose a setting, and those that report on it: every other one, in alphabetical order."""

COUNTRIES = {
    "AT": "Austria",
    "BE": "Belgium",
    "BG": "Bulgaria",
    "HR": "Croatia",
    "CZ": "Czech Republic",
    "DK": "Denmark",
    "EE": "Estonia",
    "FI": "Finland",
    "FR": "France",
    "DE": "Germany",
    "HU": "Hungary",
    "IS": "Iceland",
    "IT": "Italy",
    "JP": "Japan",
    "LV": "Latvia",
    "LI": "Liechtenstein",
    "LT": "Lithuania",
    "NL": "Netherlands",
    "NZ": "New Zealand",
    "NO": "Norway",
    "PL": "Poland",
    "PT": "Portugal",
    "PR": "Puerto Rico",
    "GB-SCT": "Scotland",
    "SK": "Slovakia",
    "SI": "Slovenia",
    "ES": "Spain",
    "SE": "Sweden",
    "CH": "Switzerland",
    "US": "United States",
}
_IN_ORDER = sorted(COUNTRIES.values())
CHOOSING = _IN_ORDER[::2]
REPORTING = _IN_ORDER[1::2]


def half(country: str) -> str:
    """Say which half a country is in, from its name or its code."""
    return "choosing" if _IN_ORDER.index(COUNTRIES.get(country, country)) % 2 == 0 else "reporting"
