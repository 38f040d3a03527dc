"""The words that files use, in lower case."""

import re
import unicodedata

MISSING_WORD = re.compile(
    r"n[./]?[ad]\.?|nc|-?nan|nat|\(?null\)?|none|nil|missing|<na>|\\n|k\.a\.|n\.v\.|\.{1,3}|…|\?"
    r"|[$€£]? ?[-–—]{1,3} ?[€%]?|-?1\.#(ind|qnan)"
    # A spreadsheet's errors in any language. Bloomberg adds a cause: "#N/A Invalid Security".
    r"|#n/?a\b.*|#(nv|n/[db]|н/д|error)|#[¡¿]?[^\W\d_][\w/]*[!?]|err:\d{3}"
)

CURRENCY_CODES = (
    "usd|eur|gbp|gbx|jpy|chf|cad|aud|nzd|cny|rmb|hkd|sgd|sek|nok|dkk|pln|czk|huf|rub|inr|brl|mxn"
    "|zar|krw|try"
)
CURRENCY = rf"[a-z]{{0,2}}\$|[€£¥￥₹₽₩₺₪฿₿]|{CURRENCY_CODES}|zł|kč|kr\.?|fr\.|rs\.?|руб\.?|円|元"
_SUFFIXES = {-2: "%", 3: "k", 6: "m mn mio mio.", 9: "b bn mrd mrd.", 12: "t"}
POWERS_OF_TEN = {suffix: power for power, each in _SUFFIXES.items() for suffix in each.split()}

DATE_LABEL = re.compile(
    r"<?((.*[ _.]|trade|data|as|asof|price|value|obs)?(date|datum|fecha|timestamp)s?([ _(/].*)?"
    r"|datetime.*|data|dato|day|tag|jour|d[ií]a|dt|caldt|(dt)?yyyymm(dd)?|month|period|time period"
    r"|((open|gmt|local)[ _])?time( \(.*)?|zeit|unix|päivä|tarih|dátum|дата|日期|日付|날짜|일자)>?"
)
TIME_LABEL = re.compile(r"<?(time|zeit|uhrzeit|heure|hora|ora|tijd|czas|время|hhmm(ss)?)>?")
# Names under which whole numbers that move one way are times, though they may mean other things.
COUNTED_TIME_LABEL = re.compile(r"m?ts|t|ds|ym|epoch.*|unix.*|.*(time|stamp)([ _]?[mun]?s)?")
PART_LABELS = {
    part: re.compile(rf"[<#]?({words})>?")
    for part, words in {
        "year": "years?|yr|yy(yy)?|jahr|ann[ée]e|año|ano|anno|jaar|rok|год|年",
        "quarter": "quarter|qtr|q|quartal|trimestre",
        "month": "months?|mon?|mth|mm|monat|mois|m[eê]s|mese|maand|miesiąc|месяц|月",
        "day": "days?|dd|dy|dom|day[ _]of[ _]month|tag|jour|d[ií]a|giorno|dag|dzień|день|日",
        "hour": "hours?|hr|hh|stunde|heure|hora",
        "minute": "minutes?|mins?|mi|mn|mm|minuto",
        "second": "seconds?|secs?|ss|sekunde|seconde|segundo",
    }.items()
}
INSTRUMENT_LABEL = re.compile(
    r"<?(.*[ _.])?(ticker|symbol|sym|tic|isin|cusip|sedol|figi|ric|l?permno|gvkey|secid|ts_code"
    r"|(unique|series|item)[ _]?id"
    r"|(instrument|security|asset|stock|fund|pair)([ _]?(id|code|name))?)>?"
)
# Names that may be a ticker's, or only a row's.
KEY_LABEL = re.compile(r"(.*[ _.])?(id|key|code|name|series|variable|field|contract|currency)")
# The columns of a long table of forecasts.
NAME_LABEL = re.compile(
    r"(.*[ _.])?(model|method|forecaster|estimator|approach|spec|dist(ribution)?|vendor"
    r"|confidence|conf|level|alpha|quantile|probability)([ _.]?(id|name|type))?"
)
HORIZON_LABEL = re.compile(r"(.*[ _.])?(horizon|h|steps?|ahead|lead([ _]?time)?)")
ORIGIN_LABEL = re.compile(
    r"(.*[ _.])?(origin|cutoff|as[ _]?of|made|issued?|vintage|train[ _]end)([ _.]?(date|on|at))?"
    r"|(forecast|run)[ _.]?date"
)
# Dates that say something more about a row, and so do not start another table.
RELATED_DATE_LABEL = re.compile(
    r"(.*[ _.])?(origin|cutoff|made|vintage|train[ _]end|target|next|prev(ious)?|settle(ment)?"
    r"|maturity|expiry|expiration)([ _.]?(date|on|at))?"
)
ROW_NUMBER_LABEL = re.compile(r"column_1|unnamed: \d+|index|level_0|__index_level_0__|\.{3}1|#")
OUTCOME_LABEL = re.compile(
    r"y|y[ _.]?true|(actuals?|observed|reali[sz]ed|true)([ _.].*)?|outcome|target|truth|proxy"
    r"|r|rv|(log[ _.]?)?ret(urns?)?|pnl|p&l|loss|close|price"
)
FIELD_LABEL = re.compile(
    r"(px_|adj\.? ?|adjusted )?(open|high|low|close|last|price|bid|ask|mid|settle|vol(ume)?|ret"
    r"|returns?|value|nav|rv|var|es|forecast|dividends)( price)?"
)
# Rows that stand beside the columns' names without being them.
METADATA_LABEL = re.compile(
    r"ticker|symbol|units?( multiplier)?|currency|source|decimals|comment|last update|einheit"
    r"|dimension|stand vom|.*:"
)
UNIT = re.compile(rf"[(\[].*[)\]]|%|percent|points|pts|bps?|{CURRENCY}")
SUMMARY_LABEL = re.compile(
    r"((grand |sub)?total[e]?|sum|summe|gesamt|average|avg|mean|mittelwert|moyenne|median|count"
    r"|min(imum)?|max(imum)?|std|stdev|итого)s?\b.*|.*:"
)
STATISTIC_LABEL = re.compile(
    r".*(sharpe|sortino|cagr|drawdown|volatility|ratio|return|beta|alpha|skew|kurt|correl|dev).*"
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

# Abbreviations with a usual meaning in market data. IST, which has three, is left out.
_ZONES = {
    -8: "pst",
    -7: "pdt mst",
    -6: "mdt cst",
    -5: "cdt est",
    -4: "edt",
    0: "z utc gmt",
    1: "bst cet mez",
    2: "cest mesz eet",
    3: "eest msk",
    8: "hkt sgt",
    9: "jst kst",
    10: "aest",
    11: "aedt",
}
ZONE_HOURS = {zone: hours for hours, each in _ZONES.items() for zone in each.split()}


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
