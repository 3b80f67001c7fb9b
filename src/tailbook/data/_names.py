"""What vendors call their columns. Names are compared as keys: see :func:`key`."""

import re
import unicodedata


def words(name: object) -> list[str]:
    """Split a name into lower-case words without accents."""
    letters = unicodedata.normalize("NFKD", str(name).casefold().replace("ł", "l"))
    plain = "".join(c for c in letters if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+", plain)


def key(name: object) -> str:
    """Reduce a name to its letters and digits, so that "Adj. Close*" is "adjclose"."""
    return "".join(words(name))


def _keys(names: str) -> tuple[str, ...]:
    return tuple(key(name) for name in names.split())


DATE = _keys(
    "date dates datum data fecha datetime tradedate tradingdate tradingday pricedate quotedate "
    "observationdate dlycaldt caldt mthcaldt datadate dtyyyymmdd yyyymmdd asofdate exchangedate "
    "timestamp day tag jour dato time timeperiod period month quarter year yyyy yyyymm "
    "unix unixtime unixtimestamp epoch opentime refdate "
    "дата 日付 日期 날짜"
)
ADJUSTED = _keys(
    "adjclose adjustedclose closeadj closeadjusted adjusted adjprice adjustedprice adjprc "
    "adjcloseprice adjustedcloseprice adjustedclosingprice adjclosingprice totalreturnindex "
    "bereinigterschlusskurs bereinigterschluss adjschluss cierreajustado clotureajustee "
    "chiusuraaggiustata chiusurarettificata fechamentoajustado 調整後終値 調整済終値 調整済み終値 "
    "修正終値 終値調整値 复权收盘价 前复权收盘价 后复权收盘价 调整后收盘价 "
    "還原收盤價 수정종가 수정주가"
)
CLOSE = _keys(
    "close closelast closeprice closingprice closing pxlast lastprice prc dlyprc mthprc prccd "
    "settle settlement settlementprice schlusskurs schluss schlusspreis zuletzt cloture dernier "
    "cierre ultimo chiusura fechamento zamkniecie slot slotkoers закрытие 終値 收盘 收盘价 종가"
)
PRICE = _keys("price kurs preis prix cours precio prezzo preco koers cena цена")
# These name a price only where no other column could be one: NAV is also a ticker.
LEVEL = _keys("last nav value level mid px wert valeur valor obsvalue")
VOLUME = _keys(
    "volume vol volumen wolumen volumi turnover umsatz stuck stuecke dlyvol cshtrd shrout shares "
    "trades transactions quantity qty объем 出来高 成交量 거래량"
)
OPEN = _keys(
    "open opening openprc eroffnung eroeffnung erster otwarcie ouverture apertura abertura "
    "открытие 始値 开盘 시가"
)
HIGH = _keys("high askhi hoch najwyzszy haut maximo massimo максимум 高値 最高 고가")
LOW = _keys("low bidlo tief najnizszy bas minimo минимум 安値 最低 저가")
# Words that turn a price's name into something else, as in "Prev. Close" or "Price change".
NOT_A_PRICE = _keys(
    "change chg pct percent prev previous ret retx return returns logreturn dividend dividends "
    "split splits stocksplits capitalgains openint openinterest marketcap vwap bid ask "
    "assets netassets totalnetassets sharesoutstanding aum "
    "veranderung rendite cfacpr cfacshr ajexdi"
)
SPLIT_FACTOR = _keys("cfacpr dlycumfacpr ajexdi")
PERMANENT_ID = _keys("permno secid gvkey")
TICKER = _keys("ticker symbol tic tickersymbol ric asset stock isin cusip instrument security")
# The labels of rows that describe a series, between its name and its values.
ABOUT = _keys(
    "unit units unitmultiplier multiplier currency decimals frequency source comment lastupdate "
    "einheit dimension dezimalstellen standvom quelle bemerkung kategorie category"
)
ROW_NUMBER = _keys("no nr row rownames index id n obs unnamed0")

PRICE_FIELDS = frozenset(ADJUSTED + CLOSE + PRICE)
FIELDS = PRICE_FIELDS | frozenset(VOLUME + OPEN + HIGH + LOW + NOT_A_PRICE)
KNOWN = FIELDS | frozenset(DATE + LEVEL + PERMANENT_ID + TICKER + _keys("name strike text"))
