"""An agent's results of slips, laid out here by hand so that they are no mirror of the reader."""

HEADINGS = (
    "種別,収納日,収納時刻,バーコード情報,ユーザー使用欄１,ユーザー使用欄２,印紙フラグ,金額,"
    "コンビニ本部コード,コンビニ名,コンビニ店舗コード,振込日,データ作成日\r\n"
)


def row(kind, code, day="20241220", amount=None, at=("0930", "010", "0012345")):
    time, chain, store = at
    yen = amount or int(code[37:43])
    return (
        f"{kind},{day},{time},EAN{code},{code[13:19]},{code[19:30]},0,{yen},{chain},見本,{store},0,{day}\r\n"
    )


def load(yakkan, *rows):
    return yakkan.upload("slip-results", (HEADINGS + "".join(rows)).encode("cp932"))


async def barcode(yakkan, invoice):
    found = await yakkan.query("query($id: ID!) { invoice(id: $id) { slip { barcode } } }", id=invoice["id"])
    return found["slip"] and found["slip"]["barcode"]
