"""The words that files use, in lower case."""

import re
import unicodedata

MISSING_WORDS = frozenset(
    "na|n/a|n.a.|n.a|n/d|n.d.|nd|nc|nan|-nan|nat|null|(null)|none|nil|missing|<na>|\\n|k.a.|n.v."
    "|.|..|...|…|?|-|--|---|–|—|$-|$ -|- €|-%|#nv|#n/d|#n/b|#н/д|#error|-1.#ind|1.#qnan".split("|")
)
# Bloomberg adds a cause, as in "#N/A Field Not Applicable".
NOT_AVAILABLE = re.compile(r"#n/?a\b.*")
SPREADSHEET_ERROR = re.compile(r"#[¡¿]?[^\W\d_][\w/]*[!?]|err:\d{3}")

CURRENCY_CODES = (
    "usd|eur|gbp|gbx|jpy|chf|cad|aud|nzd|cny|rmb|hkd|sgd|sek|nok|dkk|pln|czk|huf|rub|inr|brl|mxn"
    "|zar|krw|try"
)
CURRENCY = rf"[a-z]{{0,2}}\$|[€£¥￥₹₽₩₺₪฿₿]|{CURRENCY_CODES}|zł|kč|kr\.?|fr\.|rs\.?|руб\.?|円|元"
POWERS_OF_TEN = {
    **{"%": -2, "k": 3, "m": 6, "mn": 6, "mio": 6, "mio.": 6},
    **{"b": 9, "bn": 9, "mrd": 9, "mrd.": 9, "t": 12},
}

DATE_LABEL = re.compile(
    r"<?((.*[ _.]|trade|data|as|asof|price|value|obs)?(date|datum|fecha|timestamp)s?([ _(/].*)?"
    r"|datetime.*|data|dato|day|tag|jour|d[ií]a|dt|caldt|(dt)?yyyymm(dd)?|month|period|time period"
    r"|((open|gmt|local)[ _])?time( \(.*)?|zeit|unix|päivä|tarih|dátum|дата|日期|日付|날짜|일자)>?"
)
TIME_LABEL = re.compile(r"<?(time|zeit|uhrzeit|heure|hora|ora|tijd|czas|время|hhmm(ss)?)>?")
# Rows that stand beside the columns' names without being them.
ASIDE_LABEL = re.compile(r"(ticker|symbol|units?|currency|source):?")
UNIT = re.compile(rf"[(\[].*[)\]]|%|percent|points|pts|bps?|{CURRENCY}")
SUMMARY_LABEL = re.compile(
    r"((grand |sub)?total[e]?|sum|summe|gesamt|average|avg|mean|mittelwert|moyenne|median|count"
    r"|min(imum)?|max(imum)?|std|stdev|итого)s?\b.*|.*:"
)

# English, German, French, Spanish, Italian, Portuguese, Dutch, Nordic, Polish and Russian.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari styczen stycznia январь января",
    "february februar fevrier febrero febbraio fevereiro februari luty lutego февраль февраля",
    "march marz maerz mrz mars marzo marco maart mrt marts marzec marca март марта",
    "april avril abril aprile kwiecien kwietnia апрель апреля",
    "may mai mayo maggio maio mei maj maja маи мая",
    "june juni juin junio giugno junho czerwiec czerwca июнь июня",
    "july juli juillet julio luglio julho lipiec lipca июль июля",
    "august aout agosto augustus augusti sierpien sierpnia август августа",
    "september septembre septiembre settembre setembro wrzesien wrzesnia сентябрь сентября",
    "october oktober octobre octubre ottobre outubro pazdziernik pazdziernika октябрь октября",
    "november novembre noviembre novembro listopad listopada ноябрь ноября",
    "december dezember decembre diciembre dicembre dezembro desember grudzien grudnia декабрь "
    "декабря",
)

# Abbreviations with one meaning in market data; IST, for one, has three.
ZONE_HOURS = {
    **{"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2},
    **{"eest": 3, "msk": 3, "hkt": 8, "sgt": 8, "jst": 9, "kst": 9, "aest": 10, "aedt": 11},
    **{"edt": -4, "est": -5, "cdt": -5, "cst": -6, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8},
}


def month_number(word: str) -> int | None:
    """The month that a name or its first three or more letters stand for, if only one."""
    letters = unicodedata.normalize("NFD", word.casefold())
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    months = [
        number
        for number, names in enumerate(_MONTH_NAMES, start=1)
        if any(name.startswith(plain) for name in names.split())
    ]
    return months[0] if len(plain) >= 3 and len(months) == 1 else None
