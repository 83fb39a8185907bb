"""The default wording of each notice, and the checks on an operator's own wording."""

from string import Template

from domain.notices.notice import NewNotice, NoticeKind, Wording
from domain.problems import Cause, ErrorCode
from domain.tariffs.catalog import Catalog
from domain.texts import paragraphs, text

LONGEST_TITLE = 100
LONGEST_BODY = 4_000

UNKNOWN_PLACEHOLDER = Cause(
    "unknown_placeholder",
    ErrorCode.INVALID_INPUT,
    "A {kind} notice has no placeholder {name!r}; use any of {known}.",
    "{kind} の通知に「{name}」という差込み項目はありません。{known} から選んでください。",
)
STRAY_DOLLAR = Cause(
    "stray_dollar",
    ErrorCode.INVALID_INPUT,
    "{field} has a $ that starts no placeholder; write ${{name}} for one, or $$ for the sign itself.",
    "{field} に差込み項目でない $ があります。差込みは ${{name}}、記号そのものは $$ と書いてください。",
)

_COMMON = ("name", "date", "supply_point", "applied_on", "clause", "company", "company_address")
_PARTIES = (
    "\n\n事業者名: ${company}\n所在地: ${company_address}${principal}\n契約日: ${applied_on}\n"
    "供給地点特定番号: ${supply_point}"
)

DEFAULT_WORDING = {
    NoticeKind.REMINDER: Wording(
        "お支払いのお願い",
        "請求書 ${invoice} のうち ${unpaid}円について、"
        "お支払期日（${due_on}）を過ぎてもご入金を確認できておりません。"
        "お早めにお支払いください。行き違いの際はご容赦ください。",
    ),
    NoticeKind.TERMINATION_WARNING: Wording(
        "お支払いのお願い（解約の警告）",
        "お支払期日を過ぎた ${unpaid}円について、いまだご入金を確認できておりません。"
        "${pay_by}までにお支払いがない場合、あらためて日を予告したうえで、ご契約を解約することがあります。"
        "お支払いが難しいときは、お早めにご相談ください。行き違いの際はご容赦ください。",
    ),
    NoticeKind.OVERDUE_LIST: Wording(
        "未払いの内訳とお支払方法", "【未払いの内訳】\n${detail}\n\n【お支払いについて】\n${how_to_pay}"
    ),
    NoticeKind.BILL_READY: Wording(
        "ご請求のお知らせ",
        "請求書 ${invoice} を発行しました。\nご請求額: ${total}円\nお支払期日: ${due_on}",
    ),
    NoticeKind.BILL_SETTLED: Wording(
        "精算済みの金額",
        "請求書の金額 ${billed}円のうち ${settled}円は、ご入金済みの金額や保証金などで精算済みです。"
        "お支払いいただく金額は ${total}円です。",
    ),
    NoticeKind.INVOICE: Wording(
        "請求書類の送付（${invoice}）",
        "${invoice} を PDF でお送りします。お支払いの要否、金額と方法は、添付の PDF をご覧ください。",
    ),
    NoticeKind.CONTRACT_MADE: Wording(
        "ご契約内容のお知らせ",
        "次の内容でご契約が成立しました。\n\nプラン: ${plan}\n契約容量: ${capacity}\n供給開始日: "
        "${supply_start}\n"
        "契約期間: ${term_end}まで（以後自動更新）\n適用する約款: ${document}" + _PARTIES,
    ),
    NoticeKind.CHANGE_PLANNED: Wording(
        "ご契約変更の受付",
        "ご契約を次のとおり変更するお申込みを承りました。\n\nプラン: ${plan}\n契約容量: ${capacity}\n"
        "変更希望日: ${asked_on}\n\n約款の定めにより、変更がこの日以後の検針日からとなる場合があります。",
    ),
    NoticeKind.CHANGE_MADE: Wording(
        "ご契約変更のお知らせ",
        "${applied_from}から、ご契約を次のとおり変更しました。\n\nプラン: ${plan}\n契約容量: ${capacity}"
        + _PARTIES,
    ),
    NoticeKind.RENEWAL_COMING: Wording(
        "ご契約更新のご案内", "お申し出がなければ、ご契約は${term_start}から${term_end}まで更新されます。"
    ),
    NoticeKind.RENEWED: Wording(
        "ご契約更新のお知らせ",
        "ご契約を更新しました。新しい契約期間は${term_start}から${term_end}までです。" + _PARTIES,
    ),
    NoticeKind.TERMINATION: Wording(
        "解約の予告",
        "${reason}のため、${supply_end}にご契約を解約します。"
        "この日までに他の小売電気事業者と契約されない場合、"
        "電気の供給は止まります。お住まいの地域の特定小売供給（経過措置料金）を申し込むこともできます。",
    ),
    NoticeKind.USAGE: Wording(
        "電気ご使用量のお知らせ",
        "${bill_month}分（${first_day}から${last_day}まで）のご使用量は ${kwh} kWh${basis}でした。",
    ),
    NoticeKind.UNIT_PRICES: Wording(
        "調整単価のお知らせ", "${bill_month}分に適用した単価は次のとおりです。\n\n${prices}"
    ),
    NoticeKind.READING_SKIPPED: Wording(
        "検針を行わなかったことのお知らせ", "${bill_month}分は検針を行いませんでした。${detail}"
    ),
    NoticeKind.USAGE_AGREED: Wording(
        "協議により定めたご使用量のお知らせ",
        "${bill_month}分のご使用量は、協議により ${kwh} kWh と定めました。${detail}",
    ),
    NoticeKind.START_DELAYED: Wording(
        "供給開始の遅れのお知らせ", "予定の日に供給を始められません。理由: ${detail}"
    ),
    NoticeKind.UNSUITABLE_CAPACITY: Wording(
        "契約容量の見直しのお願い",
        "ご契約の内容がご使用の状態に合っていません。変更をお申し込みください。${detail}",
    ),
    NoticeKind.METHOD_SWITCHED: Wording(
        "お支払方法についてのお知らせ",
        "${why}\n\nお支払いが済んでいない料金と今後の料金は、${method}でお支払いください。\n\n${detail}\n\n"
        "口座振替やクレジットカードでのお支払いをご希望の場合は、あらためてお申し込みください。",
    ),
    NoticeKind.MANDATE_CHANGED: Wording(
        "口座振替についてのお知らせ",
        "${why}\n\nお支払いが済んでいない料金と今後の料金は、お手元の請求書の記載にかかわらず、"
        "${method}でのお支払いとなります。すでに金融機関へ依頼した振替は、そのまま行われます。\n\n${detail}",
    ),
    NoticeKind.BILL_HEADING_HIGH: Wording(
        "今月の電気料金の見込みのお知らせ",
        "今月の電気料金が、ご指定の${amount}円を超える見込みです。\n\n${through}までのご使用量: 約${kwh}kWh\n"
        "次回の検針日（${reading_day}）までの見込み額: 約${projected}円\n\n"
        "これまでのご使用量をもとにした概算です。このお知らせは、マイページで変更・停止できます。",
    ),
    NoticeKind.TERMS_CHANGING: Wording(
        "供給条件の変更のご案内", "${effective_on}から、供給条件を次のとおり変更します。\n\n${detail}"
    ),
    NoticeKind.TERMS_CHANGED: Wording(
        "供給条件の変更のお知らせ",
        "${effective_on}から、供給条件を次のとおり変更しました。\n\n${detail}" + _PARTIES,
    ),
}


def placeholders(kind: NoticeKind) -> list[str]:
    """Lists the placeholders of a kind: those in its default wording, and the common ones."""
    own = Template(" ".join(DEFAULT_WORDING[kind])).get_identifiers()
    return list(dict.fromkeys((*own, *_COMMON)))


_NAMING_PARTIES = frozenset(kind for kind in DEFAULT_WORDING if "principal" in placeholders(kind))


def with_principal(catalog: Catalog, notice: NewNotice) -> NewNotice:
    """Adds the licensed retailer to a notice that names the seller, if the seller is its agent."""
    if notice.kind not in _NAMING_PARTIES:
        return notice
    rule = catalog.on(notice.contract.plan, notice.dated_on).rules.principal
    lines = f"\n小売電気事業者: {rule.name}\n小売電気事業者の所在地: {rule.address}" if rule else ""
    return notice._replace(figures={**notice.figures, "principal": lines})


def checked_wording(kind: NoticeKind, title: str, body: str) -> Wording:
    wording = Wording(text(title, "title", LONGEST_TITLE), paragraphs(body, "body", LONGEST_BODY))
    known = placeholders(kind)
    for field, part in wording._asdict().items():
        template = Template(part)
        if not template.is_valid():
            raise STRAY_DOLLAR(field=field)
        for name in template.get_identifiers():
            if name not in known:
                raise UNKNOWN_PLACEHOLDER(field=field, kind=kind, name=name[:40], known=", ".join(known))
    return wording
